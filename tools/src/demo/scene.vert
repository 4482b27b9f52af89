#version 450
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

// Each shape is a grid of cells that this shader bends, so the scene needs no vertex buffers.

layout(location = 0) out vec3 position;
layout(location = 1) out vec3 normal;
layout(location = 2) out vec2 uv;

const float TURN = 6.2831853;
const uvec2 CORNERS[6] = {uvec2(0, 0), uvec2(1, 0), uvec2(0, 1), uvec2(0, 1), uvec2(1, 0), uvec2(1, 1)};
// Where each ball stands on the floor, and its radius.
const vec3 BALLS[5] = {
    vec3(-3.9, 0.6, 0.95), vec3(3.9, -0.6, 1.15), vec3(2.6, 2.3, 0.5), vec3(-2.3, 2.7, 0.36), vec3(-4.6, -3.6, 0.7)
};

vec3 trefoil(float along) {
    float angle = along * TURN;
    float radius = 1.25 + 0.55 * cos(3.0 * angle);
    vec3 point = vec3(radius * sin(2.0 * angle), radius * cos(2.0 * angle), 0.65 * sin(3.0 * angle));
    return point + vec3(0, 1.72, 0);
}

void knot(vec2 grid) {
    vec3 tangent = normalize(trefoil(grid.x + 0.002) - trefoil(grid.x - 0.002));
    vec3 side = normalize(cross(tangent, vec3(0, 0, 1)));
    normal = side * cos(grid.y * TURN) + cross(tangent, side) * sin(grid.y * TURN);
    position = trefoil(grid.x) + 0.38 * normal;
    uv = vec2(grid.x * 4.0 + grid.y, grid.y * 2.0 - grid.x * 16.0);
}

void ball(vec2 grid, vec3 place) {
    float longitude = grid.x * TURN + place.x, latitude = grid.y * TURN / 2.0;
    vec3 upright = vec3(sin(latitude) * cos(longitude), cos(latitude), sin(latitude) * sin(longitude));
    float tilt = 0.2 * place.x;
    normal = vec3(mat2(cos(tilt), -sin(tilt), sin(tilt), cos(tilt)) * upright.xy, upright.z);
    position = vec3(place.x, place.z, place.y) + place.z * normal;
    uv = grid * vec2(2, 1);
}

void ground(vec2 grid) {
    normal = vec3(0, 1, 0);
    position = vec3(grid.x - 0.5, 0, grid.y - 0.5) * 120.0;
    uv = mat2(0.8, 0.6, -0.6, 0.8) * position.xz / 2.6;
}

void main() {
    uint cell = gl_VertexIndex / 6;
    vec2 grid = vec2(uvec2(cell % cells.x, cell / cells.x) + CORNERS[gl_VertexIndex % 6]) / vec2(cells);
    switch (shape) {
        case KNOT: knot(grid); break;
        case BALL: ball(grid, BALLS[gl_InstanceIndex]); break;
        default: ground(grid);
    }
    if (view == SUN) {
        gl_Position = vec4(seenFromSun(position), 1);
    } else {
        vec3 shown = view == REFLECTION ? position * vec3(1, -1, 1) : position;
        vec3 seen = seenAlong(normalize(vec3(0, 1.1, 0) - EYE), shown - EYE);
        gl_Position = vec4(seen.xy * vec2(9.0 / 16.0, 1) * 3.2, seen.z - 1.0, seen.z);
    }
}
