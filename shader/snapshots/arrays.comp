// Unrolling keeps one array in registers. The other has an index from each lane, and goes to memory.
#version 460
layout(local_size_x = 8) in;
layout(binding = 0) buffer Data { uint data[]; };

void main() {
    uint i = gl_LocalInvocationIndex, counted[3], picked[5];
    for (uint k = 0; k < 3; k++) counted[k] = i << k;
    picked[i % 5] = counted[0] + counted[2];
    data[i] = picked[counted[1]];
}
