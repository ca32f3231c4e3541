#include "finder/shapes.hpp"

#include <cmath>

namespace isohalo::test {
namespace {

using reference::Vector;

Vector anywhere(Dice& dice) { return {dice.uniform(0, kSide), dice.uniform(0, kSide), dice.uniform(0, kSide)}; }

Vector near(Dice& dice, const Vector& centre, double width) {
    return {centre[0] + width * dice.bell(), centre[1] + width * dice.bell(), centre[2] + width * dice.bell()};
}

void addClump(Shape& shape, Dice& dice, Vector centre, double width, int count) {
    for (int i = 0; i < count; ++i) shape.points.push_back(near(dice, centre, width * dice.uniform(0.1, 1)));
}

void addBackground(Shape& shape, Dice& dice, int count) {
    for (int i = 0; i < count; ++i) shape.points.push_back(anywhere(dice));
}

Shape uniform(Dice& dice) {
    Shape shape{{}, dice.uniform(1, 2)};
    addBackground(shape, dice, 100 + dice.below(400));
    return shape;
}

Shape clumps(Dice& dice) {
    Shape shape;
    for (int clump = 0; clump < 4; ++clump) {
        const Vector centre = anywhere(dice);
        addClump(shape, dice, centre, 0.6, 20 + dice.below(100));
        addClump(shape, dice, near(dice, centre, 0.4), 0.08, dice.below(50));
    }
    addBackground(shape, dice, 60);
    return shape;
}

/// Most distances tie, and the linking length is exactly one of them or just under it.
Shape lattice(Dice& dice) {
    Shape shape{{}, dice.among({2.0, 2.0, 1.9999})};
    const int percent = dice.among({100, 70, 30});
    for (int i = 0; i < 512; ++i) {
        if (dice.below(100) < percent) shape.points.push_back({2.0 * (i >> 6), 2.0 * (i >> 3 & 7), 2.0 * (i & 7)});
    }
    return shape;
}

Shape coincident(Dice& dice) {
    Shape shape{{}, 3};
    for (int site = dice.below(12); site >= 0; --site) {
        const int count = dice.among({1, 2, 12, 13, 33, 70});
        shape.points.insert(shape.points.end(), count, anywhere(dice));
    }
    return shape;
}

/// Clumps on the axes around one particle, which is as near to each of them and joins them all at once.
Shape threeWay(Dice& dice) {
    const Vector middle{8, 8, 8};
    Shape shape{{middle}, 2};
    for (int arm = dice.among({2, 2, 4}); arm >= 0; --arm) {
        const auto along = [&](double distance) {
            Vector point = middle;
            point[arm % 3] += arm < 3 ? distance : -distance;
            return point;
        };
        shape.points.push_back(along(2));
        addClump(shape, dice, along(2.6), 0.15, 30 + dice.below(30));
    }
    return shape;
}

Shape faces(Dice& dice) {
    Shape shape = uniform(dice);
    for (Vector& point : shape.points) {
        for (double& x : point) x = dice.among({x, x, x, 0.0, -0.0, kSide, std::nextafter(kSide, 0), -1e-12});
    }
    return shape;
}

Shape outside(Dice& dice) {
    Shape shape = clumps(dice);
    for (Vector& point : shape.points) point[dice.below(3)] += kSide * dice.among({-2, -1, 0, 0, 1, 7});
    return shape;
}

Shape farFromOrigin(Dice& dice) {
    Shape shape = clumps(dice);
    for (Vector& point : shape.points) point = {point[0] + 1e9, point[1] - 3e7, point[2]};
    return shape;
}

Shape plane(Dice& dice) {
    Shape shape = clumps(dice);
    const int axis = dice.below(3);
    for (Vector& point : shape.points) point[axis] = 8;
    return shape;
}

Shape line(Dice& dice) {
    Shape shape = uniform(dice);
    shape.linkLength = 0.1;
    const bool isDiagonal = dice.oneIn(2);
    for (Vector& point : shape.points) point = isDiagonal ? Vector{point[0], point[0], point[0]} : Vector{point[0]};
    return shape;
}

Shape few(Dice& dice) {
    Shape shape{{}, 7};
    addBackground(shape, dice, dice.among({0, 1, 2, 3, 5, 12, 13, 31, 32, 33, 65}));
    return shape;
}

Shape longLinks(Dice& dice) {
    Shape shape{{}, kSide * dice.among({0.26, 0.4, 0.51, 0.8, 3.0})};
    for (int clump = dice.below(5); clump >= 0; --clump) addClump(shape, dice, anywhere(dice), 0.3, 1 + dice.below(40));
    return shape;
}

/// Clumps within clumps, down to single steps of the grid.
Shape nested(Dice& dice) {
    Shape shape;
    Vector centre = anywhere(dice);
    for (int level = 0; level < 10; ++level) {
        const double width = std::pow(0.1, level);
        addClump(shape, dice, centre, width, 15 + dice.below(40));
        centre = near(dice, centre, width / 2);
    }
    return shape;
}

/// One group at 0.9 linking lengths, which winds through the whole cube.
Shape chain(Dice& dice) {
    Shape shape{{}, 1};
    const double phase = dice.uniform(0, 6);
    for (int i = 0; i < 300; ++i) {
        const double angle = phase + 0.15 * i;
        shape.points.push_back({8 + 6 * std::cos(angle), 8 + 6 * std::sin(angle), 0.5 + 0.045 * i});
    }
    return shape;
}

Shape corner(Dice& dice) {
    Shape shape;
    addClump(shape, dice, {}, 0.7, 300);
    addClump(shape, dice, {0.5, -0.5, 0}, 0.06, 50);
    addBackground(shape, dice, 40);
    return shape;
}

Shape oneHalo(Dice& dice) {
    Shape shape{{}, 2};
    addClump(shape, dice, anywhere(dice), 0.8, 500);
    return shape;
}

/// A few particles whose neighbours all lie in distant clumps.
Shape voids(Dice& dice) {
    Shape shape;
    for (int clump = 0; clump < 3; ++clump) addClump(shape, dice, anywhere(dice), 0.2, 130);
    addBackground(shape, dice, 3);
    return shape;
}

}  // namespace

const std::map<std::string, Shape (*)(Dice&)>& shapes() {
    static const std::map<std::string, Shape (*)(Dice&)> kShapes{
        {"uniform", uniform},   {"clumps", clumps}, {"lattice", lattice}, {"coincident", coincident},
        {"threeWay", threeWay}, {"faces", faces},   {"outside", outside}, {"farFromOrigin", farFromOrigin},
        {"plane", plane},       {"line", line},     {"few", few},         {"longLinks", longLinks},
        {"nested", nested},     {"chain", chain},   {"corner", corner},   {"oneHalo", oneHalo},
        {"voids", voids}};
    return kShapes;
}

}  // namespace isohalo::test
