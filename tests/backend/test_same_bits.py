"""Nothing on the way to an output may call a function whose last bit varies by machine. core/math.hpp has ours."""

import re
import subprocess

from support import BUILD, ROOT

INEXACT = (
    r"(?:a?(?:sin|cos|tan)h?|atan2|sincos|exp(?:2|10|m1)?|log(?:2|10|1p)?|pow|r?cbrt|rsqrt|hypot|erfc?|[lt]gamma)[fl]?"
)
# The compiler inlines or folds some calls, so that they leave no symbol.
IN_SOURCE = re.compile(
    rf"(?<!math::)\b(?:__)?{INEXACT}\(|std::\w+_distribution|std::(?:shuffle|sample|lerp)\b|long double"
)
AS_SYMBOL = re.compile(rf"(?:__|_ZGV\w+_)?{INEXACT}(?:_finite)?")


def calls_in(code):
    return IN_SOURCE.findall(re.sub(r'"(?:[^"\\\n]|\\.)*"|//.*', "", code))


def test_the_search_of_the_source_tells_ours_from_the_librarys():
    assert calls_in("x = std::cbrt(a) + powf(b, 2) * __expf(c);") == ["cbrt(", "powf(", "__expf("]
    assert calls_in('x = math::log(a) + std::sqrt(b) + catalog(c) + f("exp(x)");  // sin(x)') == []


def test_the_source_has_no_such_call():
    paths = [path for folder in ("src", "include", "kernels") for path in (ROOT / folder).rglob("*")]
    sources = [path for path in paths if path.suffix in (".cpp", ".hpp", ".cu", ".cuh")]
    calls = {str(path.relative_to(ROOT)): calls_in(path.read_text()) for path in sources}
    assert calls.pop("src/core/math.hpp"), "the search must find the definitions there"
    assert {name: found for name, found in calls.items() if found} == {}


def test_the_library_asks_for_no_such_symbol():
    listing = subprocess.run(["nm", "-u", BUILD / "libisohalo.a"], capture_output=True, text=True, check=True)
    symbols = set(listing.stdout.split())
    assert "ldexp" in symbols, "the listing must show calls of the C library"
    assert sorted(filter(AS_SYMBOL.fullmatch, symbols)) == []
