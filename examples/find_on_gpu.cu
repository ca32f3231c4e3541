// Finds halos in arrays that are on the GPU already, as a simulation would between two steps.
#include <cuda_runtime.h>

#include <cstdio>
#include <isohalo/device_arrays.hpp>
#include <isohalo/error.hpp>
#include <isohalo/finder.hpp>

constexpr int kParticles = 600;
constexpr float kBox = 100;

/// Stands in for the simulation: three cold clumps of 300, 200 and 100 particles, all drifting along x.
__global__ void advance(float3* positions, float3* velocities, float time) {
    const int i = blockIdx.x * blockDim.x + threadIdx.x;
    if (i >= kParticles) return;
    const int clump = i < 300 ? 0 : i < 500 ? 1 : 2;
    const auto offset = [i](float stride) {
        const float uniform = 2 * fmodf(i * stride, 1) - 1;
        return 0.5f * uniform * fabsf(uniform);
    };
    positions[i] = {20 + 30 * clump + time + offset(0.8191725f), 50 + offset(0.6710436f), 50 + offset(0.5497005f)};
    velocities[i] = {1, 0, 0};
}

void check(cudaError_t status) {
    if (status != cudaSuccess) throw isohalo::Error(cudaGetErrorString(status));
}

isohalo::Catalogue findHalos(const float3* positions, const float3* velocities) {
    isohalo::ParticleArrays arrays;
    arrays.count = kParticles;
    arrays.positions = isohalo::packed(reinterpret_cast<const float*>(positions), 3);
    arrays.velocities = isohalo::packed(reinterpret_cast<const float*>(velocities), 3);

    isohalo::InputOptions input;
    input.box = kBox;
    input.particleMass = 1;
    input.gravity = 1;
    input.softening = 0.02;

    isohalo::RunOptions run;
    run.device = isohalo::Device::cuda;
    return isohalo::find(*isohalo::viewDeviceArrays(arrays, input), {}, run);
}

int main() try {
    float3* positions = nullptr;
    float3* velocities = nullptr;
    check(cudaMalloc(&positions, kParticles * sizeof(float3)));
    check(cudaMalloc(&velocities, kParticles * sizeof(float3)));

    for (int step = 0; step < 2; ++step) {
        advance<<<(kParticles + 127) / 128, 128>>>(positions, velocities, step);
        check(cudaDeviceSynchronize());  // the arrays must be complete before the finder reads them

        const isohalo::Catalogue halos = findHalos(positions, velocities);
        const auto& masses = halos.values<double>("Group/GroupMass");
        const auto& centres = halos.values<double>("Group/GroupCM");
        for (std::size_t group = 0; group < masses.size(); ++group) {
            std::printf("step %d, group %zu: mass %g at x = %.1f\n", step, group, masses[group], centres[3 * group]);
        }
    }
    check(cudaFree(positions));
    check(cudaFree(velocities));
    return 0;
} catch (const isohalo::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
