// A call with a loop that lanes leave at different times, and a switch that falls through.
#version 460
layout(local_size_x = 8) in;
layout(binding = 0) buffer Data { uint data[]; };

uint steps(uint n) {
    for (uint count = 0; ; count++) {
        if (n == 1) return count;
        n = n % 2 == 0 ? n / 2 : 3 * n + 1;
    }
}

void main() {
    uint i = gl_LocalInvocationIndex, result = steps(data[i]);
    switch (result) {
        case 0: result += 10;
        case 1: result *= 3; break;
        default: result = 0;
    }
    data[i] = result;
}
