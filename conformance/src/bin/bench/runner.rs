//! Taking the drivers in turn through each piece of work, and checking their pictures.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use vblank_conformance::{Driver, Picture, Program, product};

use crate::clients::Select;
use crate::sample::{Figures, LEAST_PSNR, Sample};
use crate::simulation::{Recording, WAKE};
use crate::workload::Workload;

#[derive(Clone)]
pub struct Contender {
    pub name: String,
    pub driver: Driver,
}

impl Contender {
    fn select(&self, program: Program) -> Program {
        program.driver(&self.driver).inherit_settings().env("MESA_SHADER_CACHE_DISABLE", "true")
    }
}

pub struct Runner {
    /// The first is the subject, and the others are its peers.
    pub contenders: Vec<Contender>,
    pub rounds: usize,
    pub seconds: f64,
    pub folder: PathBuf,
}

impl Runner {
    /// The figures of each contender, or none for one that failed or drew a wrong picture.
    pub fn compare(&self, workload: &Workload) -> Vec<Option<Figures>> {
        // Made first, so that no timed process has to compile GLSL.
        let reference = reference(workload);
        let mut samples: Vec<Vec<_>> = self.contenders.iter().map(|_| Vec::new()).collect();
        // Taking turns spreads any change in the machine's load over all of them.
        for _ in 0..self.rounds {
            for (contender, samples) in self.contenders.iter().zip(&mut samples) {
                samples.push(workload.sample(contender.select(workload.program(self.seconds))));
            }
        }
        let judge = |(contender, samples)| self.judge(&workload.name, contender, samples, Some(&reference));
        self.contenders.iter().zip(samples).map(judge).collect()
    }

    /// The subject's figures alone, on a number of threads or on its default.
    pub fn alone(&self, workload: &Workload, threads: Option<usize>) -> Option<Figures> {
        let (subject, reference) = (&self.contenders[0], reference(workload));
        let program = subject.select(workload.program(self.seconds * self.rounds as f64));
        let sample = workload.sample(program.envs(threads.map(|count| ("VBLANK_THREADS", count.to_string()))));
        self.judge(&workload.name, subject, vec![sample], Some(&reference))
    }

    /// The simulated speed-up of the subject on a number of cores, from a run with as many threads.
    pub fn simulate(&self, workload: &Workload, cores: usize) -> Result<f64, Box<dyn Error>> {
        let trace = tempfile::NamedTempFile::new()?;
        let program = self.contenders[0].select(workload.program(0.0)).env("VBLANK_THREADS", cores.to_string());
        let sample = workload.sample(program.env("VBLANK_TRACE", trace.path()).env("VBLANK_TRACE_TASKS", "1"))?;
        let [start, end] = sample.scene.period.map(|milliseconds| milliseconds * 1e3);
        let recording = Recording::parse(&fs::read(trace.path())?, start..end)?;
        if recording.work() == 0.0 {
            return Err("the driver recorded no tasks".into());
        }
        // The application and the queue's thread take turns, and each wakes the other.
        let serial = (sample.scene.application * 1e3 + 2.0 * WAKE) * sample.frames.len() as f64;
        Ok((serial + recording.work()) / (serial + recording.time_on(cores)))
    }

    pub fn compare_client(&self, name: &str, run: impl Fn(Select) -> Result<Sample, String>) -> Vec<Option<Figures>> {
        let sample = |contender: &Contender| run(&|program| contender.select(program));
        let samples: Vec<_> = self.contenders.iter().map(sample).collect();
        let reference = match self.contenders.iter().position(|contender| contender.name == "lavapipe") {
            Some(index) => samples[index].as_ref().ok().and_then(|sample| sample.picture.clone()),
            None if samples.iter().flatten().all(|sample| sample.picture.is_none()) => None,
            None => sample(&lavapipe()).ok().and_then(|sample| sample.picture),
        };
        let judge = |(contender, sample)| self.judge(name, contender, vec![sample], reference.as_ref());
        self.contenders.iter().zip(samples).map(judge).collect()
    }

    fn judge(
        &self,
        work: &str,
        contender: &Contender,
        samples: Vec<Result<Sample, String>>,
        reference: Option<&Picture>,
    ) -> Option<Figures> {
        let name = &contender.name;
        let samples: Result<Vec<_>, _> = samples.into_iter().collect();
        let samples = samples.inspect_err(|error| eprintln!("{work} failed on {name}: {error:.1500}")).ok()?;
        let mut worst = f64::NAN;
        for picture in samples.iter().filter_map(|sample| sample.picture.as_ref()) {
            let Some(reference) = reference else {
                eprintln!("{work} has no picture from lavapipe to check {name}'s against");
                return None;
            };
            worst = worst.min(picture.psnr(reference));
            if worst < LEAST_PSNR {
                let path = |name: &str| self.folder.join(format!("{work}-{name}.png").replace('/', "-"));
                picture.map(opaque).save(path(name));
                reference.map(opaque).save(path("reference"));
                eprintln!("{work} is wrong on {name}, at {worst:.1} dB: see {}", path(name).display());
                return None;
            }
        }
        let figures = Figures::of(&samples, worst);
        eprintln!("{work:<22} {name:<12} {:8.2} ms, CPU {:8.2} ms", figures.frame, figures.cpu_time);
        Some(figures)
    }
}

fn opaque([red, green, blue, _]: [u8; 4]) -> [u8; 4] {
    [red, green, blue, 255]
}

fn lavapipe() -> Contender {
    Contender { name: "lavapipe".into(), driver: Driver::lavapipe() }
}

/// lavapipe's picture, which is kept until the benchmark itself changes.
fn reference(workload: &Workload) -> Picture {
    let Workload { name, width, height, amount, .. } = workload;
    let built = env::current_exe().and_then(fs::metadata).and_then(|file| file.modified()).ok();
    Picture::load(product::cached(&format!("{built:?} {name} {width} {height} {amount}"), "png", |path| {
        let sample = workload.sample(lavapipe().select(workload.program(0.0)));
        sample.unwrap_or_else(|error| panic!("{error}")).picture.expect("a scene has a picture").save(path);
    }))
}
