// Products fuse, equal values are shared, and what the loop does not change moves out of it.
#version 460
layout(local_size_x = 8) in;
layout(binding = 0) buffer Data { uint count; float scale; vec2 points[]; };

void main() {
    vec2 point = points[gl_LocalInvocationIndex];
    float factor = scale, sum = 0.0;
    for (uint k = 0, last = count; k < last; k++) {
        sum = sum * sqrt(factor) + length(point) / 3.0 + dot(point, point);
    }
    points[gl_LocalInvocationIndex].x = sum;
}
