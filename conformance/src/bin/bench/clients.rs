//! Timing unmodified applications.

use vblank_conformance::{Driver, Picture, Program, Xvfb, applications, product};

use crate::sample::{LEAST_PSNR, Sample, milliseconds, watch};

/// Gives a program its driver.
pub type Select<'a> = &'a dyn Fn(Program) -> Program;

pub struct Client {
    pub name: &'static str,
    pub title: &'static str,
    pub sample: fn(Select) -> Result<Sample, String>,
}

/// The speed to reach, as a multiple of the faster peer's.
pub const GOAL: f64 = 1.5;

pub const CLIENTS: [Client; 3] = [
    Client { name: "vkcube", title: "vkcube at 1920x1080", sample: vkcube },
    Client { name: "glmark2", title: "glmark2 through zink", sample: glmark2 },
    Client { name: "pygfx", title: "A pygfx scene", sample: pygfx },
];

/// The time of a frame is that of the whole process, divided by the frames.
fn vkcube(select: Select) -> Result<Sample, String> {
    const FRAMES: u32 = 600;
    let server = Xvfb::with("2048x1200x24", &[]);
    server.keep_last_frames();
    let cube = |frames: u32| {
        Program::without_driver("vkcube")
            .args(["--width", "1920", "--height", "1080", "--c", &frames.to_string()])
            .on(&server)
    };
    let last_frame = |program| watch(program).map(|_| server.screenshot());
    // lavapipe drops the frames that are queued at exit, so the reference is any of SwiftShader's last few.
    let (picture, reference) = (last_frame(select(cube(6)))?, Driver::named("swiftshader")?);
    let is_alike =
        |frames| last_frame(cube(frames).driver(&reference)).is_ok_and(|frame| frame.psnr(&picture) >= LEAST_PSNR);
    if !(3..=6).rev().any(is_alike) {
        return Err("the cube differs from SwiftShader's".into());
    }
    let (finished, peak_memory) = watch(select(cube(FRAMES)).args(["--present_mode", "1"]))?;
    Ok(Sample {
        frames: vec![milliseconds(finished.elapsed / FRAMES)],
        cpu_time: milliseconds(finished.cpu_time / FRAMES),
        first_frame: f64::NAN,
        peak_memory,
        ..Sample::default()
    })
}

/// The time of a frame is the geometric mean over some scenes, whose pictures glmark2 validates itself.
fn glmark2(select: Select) -> Result<Sample, String> {
    const SCENES: [&str; 5] = [
        "build:use-vbo=true",
        "texture:texture-filter=mipmap",
        "shading:shading=phong",
        "bump:bump-render=normals",
        "effect2d:kernel=0,1,0;1,-4,1;0,1,0;",
    ];
    let server = Xvfb::with("1280x1024x24", &["+extension", "GLX"]);
    let run = |options: &str| {
        let scenes = SCENES.map(|scene| format!("--benchmark={scene}{options}"));
        select(applications::through_zink(Program::without_driver("glmark2")).args(scenes).on(&server))
    };
    let (validation, _) = watch(run("").arg("--validate"))?;
    if validation.stdout.matches("Validation: Success").count() < SCENES.len() {
        return Err(validation.to_string());
    }
    let (finished, peak_memory) = watch(run(":duration=1").args(["--size", "1280x720"]))?;
    let times =
        finished.stdout.split("FrameTime: ").skip(1).filter_map(|rest| rest.split(' ').next()?.parse::<f64>().ok());
    let frame = times.product::<f64>().powf(1.0 / SCENES.len() as f64);
    let busy_cores = finished.cpu_time.as_secs_f64() / finished.elapsed.as_secs_f64();
    Ok(Sample {
        frames: vec![frame],
        cpu_time: frame * busy_cores,
        first_frame: f64::NAN,
        peak_memory,
        ..Sample::default()
    })
}

fn pygfx(select: Select) -> Result<Sample, String> {
    let script = product::python_without_driver("clients/pygfx_scenes.py")
        .args(["--size", "1280", "720", "--time", "20", "meshes"]);
    let (finished, peak_memory) = watch(select(script))?;
    let mut frames: Vec<f64> = finished.stdout.lines().filter_map(|line| line.parse().ok()).collect();
    let cpu_time = frames.pop().ok_or("the script printed no times")?;
    let picture = Some(Picture::from_bytes(1280, 720, &finished.reply));
    Ok(Sample { frames, cpu_time, first_frame: f64::NAN, peak_memory, picture, ..Sample::default() })
}
