#version 450
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

// Colour bars in red, green and blue, and the floor's tiles in alpha.
layout(binding = 0) uniform sampler2D pattern;
layout(binding = 1) uniform sampler2DShadow shadows;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 uv;

layout(location = 0) out vec4 color;

// This matches `NIGHT` in scene.rs.
const vec3 NIGHT = vec3(0.008, 0.011, 0.024);
const vec3 SUNLIGHT = vec3(1.9, 1.7, 1.45);
const vec3 SKYLIGHT = vec3(0.2, 0.27, 0.42);

// How much of the sun a point sees, with soft edges.
float sunshine(vec3 point) {
    vec3 place = seenFromSun(point);
    float sum = 0.0;
    for (int tap = 0; tap < 9; tap++) {
        vec2 offset = vec2(tap % 3 - 1, tap / 3 - 1) / 800.0;
        sum += textureLod(shadows, vec3(place.xy * 0.5 + 0.5 + offset, place.z), 0.0);
    }
    return max(abs(place.x), abs(place.y)) < 0.99 ? sum / 9.0 : 1.0;
}

void main() {
    vec3 outward = normalize(normal);
    vec3 toEye = normalize(EYE * vec3(1, view == REFLECTION ? -1 : 1, 1) - position);
    vec4 texel = texture(pattern, uv);
    vec3 albedo = shape == FLOOR ? texel.a * vec3(0.11, 0.15, 0.26) : texel.rgb;

    float sun = max(dot(outward, TO_SUN), 0.0) * sunshine(position + 0.06 * outward);
    float highlight = pow(max(dot(outward, normalize(TO_SUN + toEye)), 0.0), 120.0);
    float rim = pow(clamp(1.0 - dot(outward, toEye), 0.0, 1.0), 4.0);
    vec3 light = albedo * (sun * SUNLIGHT + SKYLIGHT * (0.65 + 0.35 * outward.y));
    if (shape != FLOOR) {
        light += sun * SUNLIGHT * highlight * 2.0 + SKYLIGHT * rim;
    }

    // The scene fades into the night away from its middle, and the floor lets the reflection through.
    float spot = exp(-dot(position.xz, position.xz) / 70.0);
    color = vec4(mix(NIGHT, 1.0 - exp(-light), spot), 1);
    if (shape == FLOOR) {
        color.a = 0.76;
    } else if (view == REFLECTION) {
        color.rgb = mix(NIGHT, color.rgb, exp(-0.5 * position.y));
    }
}
