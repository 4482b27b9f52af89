// Workgroup memory with indices that are known to fit and one that is not, and atomics.
#version 460
layout(local_size_x = 8) in;
layout(binding = 0) buffer Data { uint total, data[]; };
shared uint counts[64], last[8];

void main() {
    uint i = gl_LocalInvocationIndex, word = data[i];
    atomicAdd(counts[word & 63], 1);
    last[i] = word;
    barrier();
    uint sum = last[word];
    for (int k = 0; k < 64; k++) sum += counts[k];
    atomicMax(total, sum);
}
