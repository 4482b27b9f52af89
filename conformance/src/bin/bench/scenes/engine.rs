//! Frames like a game engine's: a field of lit balls on a floor, with the materials bound in several ways.

use ash::vk::{self, Format, SamplerAddressMode as Address};
use vblank_conformance::Gpu;
use vblank_conformance::client::{Binding, Buffer, Graphics, Pipeline};

use super::maps::{FORMATS, addressed, map, sampler};
use super::{BACKGROUND, Frame, Row, Scene, Setup, TargetSpec, Variation};

pub const ROW: Row = Row {
    name: "engine",
    title: "Sixty lit, textured balls on a floor",
    goal: 4.0,
    variations: &[
        Variation::new("forward", TargetSpec::DEPTH, forward),
        Variation::new("bindless", TargetSpec::DEPTH, bindless),
        // Drawn after the first of these two, the second shows what sixty variants of one pipeline cost.
        Variation::new("one-material", TargetSpec::DEPTH, |setup| materials(setup, 1)),
        Variation::new("materials", TargetSpec::DEPTH, |setup| materials(setup, OBJECTS)),
        Variation::new("anisotropic", TargetSpec::DEPTH, anisotropic),
    ],
};

/// The balls, and then the floor.
const OBJECTS: u32 = 61;
/// The cells along each side of an object's grid.
const CELLS: u32 = 24;
const SHADOW_SIZE: u32 = 1024;

const VERTEX: &str = "
    layout(push_constant) uniform View { float time, first, isShadow; };
    layout(location = 0) in vec2 grid;
    layout(location = 0) out vec3 position;
    layout(location = 1) out vec3 normal;
    layout(location = 2) out vec3 tangent;
    layout(location = 3) out vec2 uv;
    layout(location = 4) out vec3 inShadowMap;
    layout(location = 5) flat out int object;
    mat3 looking(vec3 forward) {
        vec3 right = normalize(cross(forward, vec3(0, 1, 0)));
        return mat3(right, cross(forward, right), forward);
    }
    void main() {
        object = int(first) + gl_InstanceIndex;
        float around = grid.x * 6.2831853 + time, down = grid.y * 3.1415927;
        normal = vec3(cos(around) * sin(down), cos(down), sin(around) * sin(down));
        tangent = vec3(-sin(around), 0, cos(around));
        position = vec3(object % 10 - 4.5, 0.4, 2.5 - object / 10) + 0.4 * normal;
        uv = grid * vec2(2, 1);
        if (object == 60) {
            position = vec3(0.5 - grid.x, 0, grid.y - 0.5) * 24.0;
            normal = vec3(0, 1, 0), tangent = vec3(1, 0, 0), uv = grid * 12.0;
        }
        inShadowMap = position * looking(normalize(vec3(-2, -3, -1))) / vec3(7, 7, 40) + vec3(0, 0, 0.5);
        vec3 seen = (position - vec3(0, 3, 5.5)) * looking(normalize(vec3(0, -3, -5)));
        gl_Position = isShadow > 0.0 ? vec4(inShadowMap, 1) : vec4(seen.xy * vec2(9.0 / 16.0, 1) * 2.2, seen.z - 0.5, seen.z);
    }";

/// What the fragment shaders share: their inputs, and a GGX microfacet model.
const LIGHTING: &str = "
    #extension GL_EXT_nonuniform_qualifier : enable
    layout(location = 0) in vec3 position;
    layout(location = 1) in vec3 normal;
    layout(location = 2) in vec3 tangent;
    layout(location = 3) in vec2 uv;
    layout(location = 4) in vec3 inShadowMap;
    layout(location = 5) flat in int object;
    layout(location = 0) out vec4 color;
    const vec3 SUN = normalize(vec3(2, 3, 1));
    vec3 lit(vec3 base, vec3 n, vec3 l, float roughness, float metal) {
        vec3 v = normalize(vec3(0, 3, 5.5) - position), h = normalize(l + v);
        float nl = max(dot(n, l), 0.0), nv = max(dot(n, v), 0.01), nh = max(dot(n, h), 0.0);
        float a = roughness * roughness, d = nh * nh * (a * a - 1.0) + 1.0;
        float specular = a * a / (3.1416 * d * d) / (4.0 * mix(nl, 1.0, a / 2.0) * mix(nv, 1.0, a / 2.0));
        vec3 fresnel = mix(mix(vec3(0.04), base, metal), vec3(1), pow(1.0 - clamp(dot(h, v), 0.0, 0.999), 5.0));
        return (base * (1.0 - metal) + fresnel * specular) * nl;
    }
    vec4 plainly(vec3 base) { return vec4(0.2 * base + lit(base, normalize(normal), SUN, 0.6, 0.0), 1); }";

const FORWARD: &str = "
    layout(binding = 0) uniform sampler2D baseMap;
    layout(binding = 1) uniform sampler2D normalMap;
    layout(binding = 2) uniform sampler2D surfaceMap;
    layout(binding = 3) uniform sampler2D occlusionMap;
    layout(binding = 4) uniform sampler2D glowMap;
    layout(binding = 5) uniform sampler2DShadow shadowMap;
    void main() {
        vec3 base = texture(baseMap, uv).rgb, bump = texture(normalMap, uv).xyz - vec3(0.55, 0.55, -1);
        vec3 n = normalize(mat3(tangent, cross(normal, tangent), normal) * bump);
        vec2 surface = texture(surfaceMap, uv).rg * vec2(0.5, 0.6) + vec2(0.4, 0);
        float sun = 0.0;
        for (int y = -1; y <= 1; y++) for (int x = -1; x <= 1; x++)
            sun += texture(shadowMap, vec3(inShadowMap.xy * 0.5 + 0.5 + vec2(x, y) / 1024.0, inShadowMap.z - 0.002)) / 9.0;
        vec3 sum = 0.2 * base * texture(occlusionMap, uv).r + 0.05 * texture(glowMap, uv).rgb;
        sum += 2.0 * sun * lit(base, n, SUN, surface.x, surface.y);
        for (int lamp = 0; lamp < 3; lamp++) {
            vec3 to = vec3(3 * lamp - 3, 2, 1) - position;
            sum += lit(base, n, normalize(to), surface.x, surface.y) / dot(to, to);
        }
        color = vec4(pow(sum / (1.0 + sum), vec3(1.0 / 2.2)), 1);
    }";

const ONE_MAP: &str = "
    layout(binding = 0) uniform sampler2D baseMap;
    void main() { color = plainly(texture(baseMap, uv).rgb); }";

const BINDLESS: &str = "
    layout(binding = 0) uniform sampler2D maps[61];
    void main() {
        vec3 detail = texture(maps[nonuniformEXT(object * 7 % 61)], uv * 2.0).rgb;
        color = plainly(texture(maps[nonuniformEXT(object)], uv).rgb * (0.5 + detail));
    }";

/// A square of cells, which the vertex shader bends into each object.
struct Grid {
    vertices: Buffer,
    indices: Buffer,
}

impl Grid {
    fn new(gpu: &Gpu) -> Self {
        let places = |side: u32| (0..side * side).map(move |index| [index % side, index / side]);
        let vertices = Vec::from_iter(places(CELLS + 1).map(|place| place.map(|along| along as f32 / CELLS as f32)));
        let corners = [(0, 0), (0, 1), (1, 0), (1, 0), (0, 1), (1, 1)];
        let indices = places(CELLS).flat_map(|[x, y]| corners.map(|(i, j)| (y + j) * (CELLS + 1) + x + i));
        Self { vertices: gpu.buffer(&vertices), indices: gpu.buffer(&Vec::from_iter(indices)) }
    }

    fn draw(&self, frame: &Frame, pipeline: &Pipeline, objects: std::ops::Range<u32>, is_shadow: bool) {
        frame.commands.bind(pipeline);
        frame.commands.push(pipeline, &[frame.time, objects.start as f32, is_shadow.into()]);
        frame.commands.vertex_buffer(0, &self.vertices);
        frame.commands.draw_indexed(&self.indices, objects.len() as u32);
    }

    /// A pass with a draw for each object, which takes the materials in turn.
    fn draw_each(&self, frame: &Frame, materials: &[Pipeline]) {
        frame.commands.pass(frame.target, BACKGROUND, || {
            for (object, material) in (0..OBJECTS).zip(materials.iter().cycle()) {
                self.draw(frame, material, object..object + 1, false);
            }
        });
    }
}

fn spec(fragment: &str) -> Graphics<'_> {
    let spec = Graphics::new(VERTEX, fragment).depth_test(vk::CompareOp::LESS);
    Graphics { attributes: &[2], ..spec.culling(vk::CullModeFlags::FRONT) }
}

/// One pipeline, with a descriptor set for each material.
fn with_materials(
    &Setup { gpu, target, .. }: &Setup,
    fragment: &str,
    materials: impl Iterator<Item = Vec<Binding>>,
) -> Vec<Pipeline> {
    let sets: Vec<_> = materials.map(|resources| gpu.bindings(&resources)).collect();
    let pipeline = gpu.graphics(target, sets[0], spec(&format!("{LIGHTING}{fragment}")));
    sets.into_iter().map(|bindings| Pipeline { bindings, ..pipeline }).collect()
}

/// A shadow pass, and then nine filtered comparisons, five maps and four lights for each pixel.
fn forward(setup: &Setup) -> Scene {
    let (gpu, grid) = (setup.gpu, Grid::new(setup.gpu));
    let extent = vk::Extent2D { width: SHADOW_SIZE, height: SHADOW_SIZE };
    let unused = gpu.image(Format::R8_UNORM, extent, vk::ImageUsageFlags::COLOR_ATTACHMENT, |info| info);
    let shadows = gpu.target_on(unused, TargetSpec { keeps_depth: true, ..TargetSpec::DEPTH });
    let caster =
        gpu.graphics(&shadows, gpu.bindings(&[]), Graphics { blend: Default::default(), ..spec("void main() {}") });
    let comparing = sampler(gpu, |info| {
        let info = addressed(info, Address::CLAMP_TO_BORDER).border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE);
        info.compare_enable(true).compare_op(vk::CompareOp::LESS)
    });
    let (shadow_map, trilinear) =
        (Binding::Texture(shadows.depth.expect("a depth image"), comparing), sampler(gpu, |info| info));
    let material = |index: u32| {
        let formats = [
            Format::R8G8B8A8_SRGB,
            Format::R8G8B8A8_UNORM,
            Format::R8G8_UNORM,
            Format::R8_UNORM,
            Format::R8G8B8A8_SRGB,
        ];
        let maps =
            (5 * index..).zip(formats).map(|(seed, format)| Binding::Texture(map(gpu, format, 512, seed), trilinear));
        maps.chain([shadow_map]).collect()
    };
    let materials = with_materials(setup, FORWARD, (0..4).map(material));
    Box::new(move |frame| {
        frame.commands.pass(&shadows, BACKGROUND, || grid.draw(frame, &caster, 0..OBJECTS - 1, true));
        frame.commands.barrier();
        grid.draw_each(frame, &materials);
    })
}

/// One draw, whose pixels pick their textures from an array.
fn bindless(setup: &Setup) -> Scene {
    let (gpu, grid) = (setup.gpu, Grid::new(setup.gpu));
    let images = Vec::from_iter((0..OBJECTS).map(|seed| map(gpu, FORMATS[seed as usize % 2], 128, seed)));
    let pipeline = with_materials(
        setup,
        BINDLESS,
        [vec![Binding::Textures(images.leak(), sampler(gpu, |info| info))]].into_iter(),
    )[0];
    Box::new(move |frame| {
        frame.commands.pass(frame.target, BACKGROUND, || grid.draw(frame, &pipeline, 0..OBJECTS, false))
    })
}

/// Every object has a texture of its own, in one of `kinds` combinations of format and sampler.
fn materials(setup: &Setup, kinds: u32) -> Scene {
    let (gpu, grid) = (setup.gpu, Grid::new(setup.gpu));
    let material = |object: u32| {
        let kind = (object % kinds) as usize;
        let (format, variant) = (FORMATS[kind % FORMATS.len()], kind / FORMATS.len());
        let address = [Address::REPEAT, Address::MIRRORED_REPEAT, Address::CLAMP_TO_EDGE][variant % 3];
        let levels = [vk::SamplerMipmapMode::LINEAR, vk::SamplerMipmapMode::NEAREST][variant / 3 % 2];
        vec![Binding::Texture(
            map(gpu, format, 128, object),
            sampler(gpu, |info| addressed(info, address).mipmap_mode(levels)),
        )]
    };
    let materials = with_materials(setup, ONE_MAP, (0..OBJECTS).map(material));
    Box::new(move |frame| grid.draw_each(frame, &materials))
}

/// Large BC textures with 16x anisotropy.
fn anisotropic(setup: &Setup) -> Scene {
    let (gpu, grid) = (setup.gpu, Grid::new(setup.gpu));
    let sampler = sampler(gpu, |info| info.anisotropy_enable(true).max_anisotropy(16.0));
    let formats = [Format::BC1_RGB_UNORM_BLOCK, Format::BC3_UNORM_BLOCK];
    let material = |seed: u32| vec![Binding::Texture(map(gpu, formats[seed as usize % 2], 1024, seed), sampler)];
    let materials = with_materials(setup, ONE_MAP, (0..4).map(material));
    Box::new(move |frame| grid.draw_each(frame, &materials))
}
