// What both stages of the demo share. After a change to any of the three shader files, rebuild the SPIR-V:
//     glslangValidator -V -g0 scene.vert -o scene.vert.spv
//     glslangValidator -V -g0 scene.frag -o scene.frag.spv

// These match `Shape` and `View` in scene.rs.
const uint KNOT = 0, BALL = 1, FLOOR = 2;
const uint CAMERA = 0, REFLECTION = 1, SUN = 2;

layout(push_constant) uniform Draw {
    uint shape;
    uint view;
    uvec2 cells;
};

const vec3 EYE = vec3(0.0, 4.3, 10.5);
const vec3 TO_SUN = normalize(vec3(-0.55, 0.8, 0.45));

// Coordinates to the right of, below and in front of a viewer who looks along `forward`.
vec3 seenAlong(vec3 forward, vec3 offset) {
    vec3 right = normalize(cross(forward, vec3(0, 1, 0)));
    return offset * mat3(right, cross(forward, right), forward);
}

// The place of a point in the shadow map: x and y from -1 to 1, and depth.
vec3 seenFromSun(vec3 point) {
    return seenAlong(-TO_SUN, point) / vec3(7, 7, 24) + vec3(0, 0, 0.5);
}
