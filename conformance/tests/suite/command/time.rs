//! `--time frames`, against each way in which programs read the time and wait for it.

use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, mpsc};
use std::time::{Duration, Instant, SystemTime};
use std::{fs, mem, ptr, thread};

use ash::vk;
use vblank_conformance::client::Swapchain;
use vblank_conformance::{Gpu, Picture, Program, applications, isolated, product};

use super::{expect, folder, vblank};

/// The period at `--refresh 100`.
const PERIOD: Duration = Duration::from_millis(10);

fn run(options: &str, body: fn()) -> String {
    let folder = folder();
    vblank(&folder, &format!("run --display none --refresh 100 --time frames{options}"))
        .starting(isolated(body))
        .succeed()
        .stdout
}

fn with_swapchain(body: impl FnOnce(&Swapchain)) {
    let gpu = Gpu::new();
    let surface = gpu.headless_surface();
    let swapchain = surface.swapchain(vk::Extent2D { width: 8, height: 8 }, |info| info).unwrap();
    present(&swapchain);
    body(&swapchain);
}

fn present(swapchain: &Swapchain) {
    swapchain.frame(|_, _| {}).unwrap();
}

fn timespec(time: Duration) -> libc::timespec {
    libc::timespec { tv_sec: time.as_secs() as i64, tv_nsec: time.subsec_nanos().into() }
}

fn read_clock(clock: libc::clockid_t) -> Duration {
    let mut time = timespec(Duration::ZERO);
    // SAFETY: the call writes only to `time`.
    unsafe { libc::clock_gettime(clock, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Uses the processor for 50 ms, without a look at any clock that the library replaces.
fn work() {
    // SAFETY: all zeros is a valid `rusage`, and the call writes only to it.
    let used = || unsafe {
        let mut usage: libc::rusage = mem::zeroed();
        libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
        [usage.ru_utime, usage.ru_stime].map(|time| time.tv_sec * 1_000_000 + time.tv_usec).iter().sum::<i64>()
    };
    let start = used();
    while used() - start < 50_000 {}
}

#[test]
fn every_clock_moves_one_period_a_frame() {
    run("", || {
        with_swapchain(|swapchain| {
            let clocks = [libc::CLOCK_MONOTONIC, libc::CLOCK_MONOTONIC_RAW, libc::CLOCK_BOOTTIME, libc::CLOCK_REALTIME];
            let starts = [1000, 1000, 1000, 1_893_499_200].map(Duration::from_secs);
            for frame in 1..4 {
                assert_eq!(clocks.map(read_clock), starts.map(|start| start + frame * PERIOD));
                work();
                // A wait that ends within the period costs no more.
                thread::sleep(PERIOD / 4);
                present(swapchain);
            }
            let mut time = libc::timeval { tv_sec: 0, tv_usec: 0 };
            // SAFETY: the calls write only to `time`.
            let seconds = unsafe { (libc::gettimeofday(&mut time, ptr::null_mut()), libc::time(ptr::null_mut())).1 };
            assert_eq!([seconds, time.tv_sec, time.tv_usec], [1_893_499_200, 1_893_499_200, 40_000]);
        });
    });
}

/// Waits for this long, with nothing to end the wait.
type Wait = fn(Duration);

fn waits() -> Vec<(&'static str, Wait)> {
    fn after(clock: libc::clockid_t, time: Duration) -> libc::timespec {
        timespec(read_clock(clock) + time)
    }
    fn timer(flags: i32, value: libc::timespec, interval: Duration) -> i32 {
        // SAFETY: the setting is valid.
        unsafe {
            let timer = libc::timerfd_create(libc::CLOCK_MONOTONIC, 0);
            libc::timerfd_settime(
                timer,
                flags,
                &libc::itimerspec { it_value: value, it_interval: timespec(interval) },
                ptr::null_mut(),
            );
            timer
        }
    }
    // SAFETY: every object is initialised, or valid as zeros, and each pointer is to a live local.
    unsafe {
        vec![
            ("sleep", thread::sleep),
            ("futex", |time| _ = Condvar::new().wait_timeout(Mutex::new(()).lock().unwrap(), time)),
            ("channel", |time| {
                let (_sender, receiver) = mpsc::channel::<()>();
                assert!(receiver.recv_timeout(time).is_err());
            }),
            ("usleep", |time| assert_eq!(libc::usleep(time.as_micros() as u32), 0)),
            ("poll", |time| assert_eq!(libc::poll(ptr::null_mut(), 0, time.as_millis() as i32), 0)),
            ("epoll", |time| {
                assert_eq!(libc::epoll_wait(libc::epoll_create(1), &mut mem::zeroed(), 1, time.as_millis() as i32), 0)
            }),
            ("select", |time| {
                let mut limit = libc::timeval { tv_sec: 0, tv_usec: time.as_micros() as i64 };
                assert_eq!(libc::select(0, ptr::null_mut(), ptr::null_mut(), ptr::null_mut(), &mut limit), 0);
                assert_eq!(limit.tv_usec, 0);
            }),
            ("absolute sleep", |time| {
                let deadline = after(libc::CLOCK_MONOTONIC, time);
                assert_eq!(
                    libc::clock_nanosleep(libc::CLOCK_MONOTONIC, libc::TIMER_ABSTIME, &deadline, ptr::null_mut()),
                    0
                );
            }),
            ("condition variable", |time| {
                let (mut condition, mut mutex) = (libc::PTHREAD_COND_INITIALIZER, libc::PTHREAD_MUTEX_INITIALIZER);
                libc::pthread_mutex_lock(&mut mutex);
                let deadline = after(libc::CLOCK_REALTIME, time);
                assert_eq!(libc::pthread_cond_timedwait(&mut condition, &mut mutex, &deadline), libc::ETIMEDOUT);
            }),
            ("semaphore", |time| {
                let mut semaphore = mem::zeroed();
                libc::sem_init(&mut semaphore, 0, 0);
                assert_eq!(libc::sem_timedwait(&mut semaphore, &after(libc::CLOCK_REALTIME, time)), -1);
                assert_eq!(std::io::Error::last_os_error().raw_os_error(), Some(libc::ETIMEDOUT));
            }),
            ("polled timer", |time| {
                let fd = timer(libc::TFD_TIMER_ABSTIME, after(libc::CLOCK_MONOTONIC, time), Duration::ZERO);
                assert_eq!(libc::poll(&mut libc::pollfd { fd, events: libc::POLLIN, revents: 0 }, 1, -1), 1);
                libc::close(fd);
            }),
            ("periodic timer", |time| {
                let (timer, mut expiries) = (timer(0, timespec(time / 4), time / 4), 0_u64);
                let mut read = || (libc::read(timer, (&raw mut expiries).cast(), 8), expiries);
                assert_eq!(read(), (8, 1));
                thread::sleep(time / 2);
                assert_eq!([read(), read()], [(8, 2), (8, 1)]);
                libc::close(timer);
            }),
            ("spinning", |time| until(time, |_| {})),
            // The C library makes this call itself, as rustix would, so it cannot be seen.
            ("unseen wait", |time| {
                until(time, |left| _ = libc::sigtimedwait(&mem::zeroed(), ptr::null_mut(), &timespec(left)))
            }),
            ("another thread's loop", |time| thread::spawn(move || until(time, thread::sleep)).join().unwrap()),
        ]
    }
}

fn until(time: Duration, wait: impl Fn(Duration)) {
    let deadline = Instant::now() + time;
    while let Some(left) = deadline.checked_duration_since(Instant::now()).filter(|left| !left.is_zero()) {
        wait(left);
    }
}

#[test]
fn every_kind_of_wait_ends_at_exactly_its_deadline() {
    run("", || {
        with_swapchain(|swapchain| {
            for (name, wait) in waits() {
                present(swapchain);
                let start = Instant::now();
                wait(4 * PERIOD);
                assert_eq!(start.elapsed(), 4 * PERIOD, "{name}");
            }
        });
    });
}

#[test]
fn waits_do_not_run_out_while_a_thread_or_a_child_is_working() {
    run("", || {
        with_swapchain(|_| {
            static IS_LOADED: AtomicBool = AtomicBool::new(false);
            let start = Instant::now();
            thread::spawn(|| (work(), IS_LOADED.store(true, Ordering::Relaxed)));
            thread::sleep(PERIOD);
            assert!(IS_LOADED.load(Ordering::Relaxed));

            let (sender, receiver) = mpsc::channel();
            thread::spawn(move || (work(), sender.send(())));
            assert_eq!(receiver.recv_timeout(PERIOD), Ok(()));

            let script = "i=0; while [ $i -lt 20000 ]; do i=$((i + 1)); done";
            let mut child = std::process::Command::new("sh").args(["-c", script]).spawn().unwrap();
            thread::sleep(PERIOD);
            assert!(child.try_wait().unwrap().is_some());
            child.wait().unwrap();
            assert_eq!(start.elapsed(), 2 * PERIOD);
        });
    });
}

#[test]
fn loading_on_another_thread_takes_one_frame() {
    run("", || {
        with_swapchain(|swapchain| {
            let loader = thread::spawn(work);
            present(swapchain);
            assert!(loader.is_finished());
        });
    });
}

#[test]
fn the_main_thread_wakes_to_a_whole_batch_of_events() {
    let code = "
import os, select, threading
reader, writer = os.pipe()
def write(): os.write(writer, b'a'); [None for _ in range(2_000_000)]; os.write(writer, b'b')
waiting = select.poll()
waiting.register(reader)
threading.Thread(target=write).start()
waiting.poll()
print(os.read(reader, 2))";
    let (folder, python) = (folder(), Program::without_driver(product::python_path()).args(["-c", code]));
    expect(vblank(&folder, "run --display none --time frames").starting(python), 0, "b'ab'");
}

#[test]
fn a_reading_waits_for_the_frame_that_another_thread_is_making() {
    run("", || {
        let (requests, received) = mpsc::channel();
        let (ready, started) = mpsc::channel();
        let renderer = thread::spawn(move || {
            with_swapchain(|swapchain| {
                ready.send(()).unwrap();
                received.iter().for_each(|()| (work(), present(swapchain)).1);
            });
        });
        started.recv().unwrap();
        // Creating a device makes this a frame thread, if the test runner has not made it the main one.
        let _gpu = Gpu::new();
        let start = Instant::now();
        for frame in 1..4 {
            requests.send(()).unwrap();
            assert_eq!(start.elapsed(), frame * PERIOD);
        }
        drop(requests);
        renderer.join().unwrap();
    });
}

#[test]
fn the_driver_and_the_command_keep_real_time() {
    run("", || {
        with_swapchain(|swapchain| {
            let (gpu, start) = (swapchain.gpu, Instant::now());
            // SAFETY: the fence is live.
            let waited = unsafe { gpu.device.wait_for_fences(&[gpu.fence()], true, 30_000_000) };
            assert_eq!(waited, Err(vk::Result::TIMEOUT));
            assert_eq!(start.elapsed(), Duration::ZERO);
        });
    });
    let folder = folder();
    let script = r#"eval "$("$0" env --time frames)"; date -u +%FT%T; "$0" check --display none --golden . --update --timeout 0.2 -- sleep 99"#;
    let shell = Program::without_driver("sh").args(["-c", script]).arg(product::built("vblank"));
    let finished =
        expect(shell.current_dir(&folder).env("XDG_CACHE_HOME", folder.path()), 2, "still running after 0.2 s");
    assert!(finished.stdout.starts_with("2030-01-01T12:00:00\n"), "{finished}");
}

#[test]
fn timestamps_and_present_times_are_on_the_applications_clock() {
    run("", || {
        let extensions = [ash::ext::calibrated_timestamps::NAME, ash::google::display_timing::NAME];
        let gpu =
            Gpu::with(vblank_conformance::client::Options { device_extensions: &extensions, ..Default::default() });
        let surface = gpu.headless_surface();
        let swapchain = surface.swapchain(vk::Extent2D { width: 8, height: 8 }, |info| info).unwrap();
        let now = || read_clock(libc::CLOCK_MONOTONIC).as_nanos() as u64;
        let (device, period) = (&gpu.device, PERIOD.as_nanos() as u64);
        // SAFETY: the handles are live, the extensions are enabled, and the query is reset before it is written.
        unsafe {
            let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(1);
            let pool = gpu.own(device.create_query_pool(&info, None), ash::Device::destroy_query_pool);
            let (submitted, mut written) = (now(), [0_u64]);
            let frame = swapchain.frame(|commands, _| {
                device.cmd_reset_query_pool(commands.handle, pool, 0, 1);
                device.cmd_write_timestamp(commands.handle, vk::PipelineStageFlags::BOTTOM_OF_PIPE, pool, 0);
            });
            frame.unwrap();
            device.get_query_pool_results(pool, 0, &mut written, vk::QueryResultFlags::TYPE_64).unwrap();
            assert_eq!(written, [submitted]);

            let domain = [vk::CalibratedTimestampInfoKHR::default().time_domain(vk::TimeDomainKHR::DEVICE)];
            let calibration = ash::ext::calibrated_timestamps::Device::new(&gpu.instance, device);
            assert_eq!(calibration.get_calibrated_timestamps(&domain).unwrap().0, [submitted + period]);

            for (id, delay, periods) in [(1, 0, 1), (2, 5 * period / 2, 3)] {
                let (index, _) = swapchain.acquire(u64::MAX).unwrap();
                gpu.submit(&[swapchain.record(index, |_, _| {})], &[], &[], vk::Fence::null()).unwrap();
                gpu.wait_idle();
                let (before, handles, indices) = (now(), [swapchain.handle], [index]);
                let time = [vk::PresentTimeGOOGLE { present_id: id, desired_present_time: before + delay }];
                let mut times = vk::PresentTimesInfoGOOGLE::default().times(&time);
                let info =
                    vk::PresentInfoKHR::default().swapchains(&handles).image_indices(&indices).push_next(&mut times);
                gpu.swapchains.queue_present(gpu.queue, &info).unwrap();
                assert_eq!(now(), before + periods * period);
                let timing = ash::google::display_timing::Device::new(&gpu.instance, device);
                let past =
                    std::iter::repeat_with(|| timing.get_past_presentation_timing(swapchain.handle).unwrap().pop());
                assert_eq!(past.flatten().next().unwrap().actual_present_time, before + periods * period);
            }
        }
    });
}

#[test]
fn random_numbers_follow_the_seed() {
    let body = || {
        let draw = || {
            let mut bytes = [[0_u8; 12]; 2];
            fs::File::open("/dev/urandom").unwrap().read_exact(&mut bytes[0]).unwrap();
            // SAFETY: the buffer has this length.
            assert_eq!(unsafe { libc::getrandom(bytes[1].as_mut_ptr().cast(), 12, 0) }, 12);
            bytes.map(|bytes| format!("value {bytes:?}\n")).concat()
        };
        let threads = [thread::spawn(draw), thread::spawn(draw)].map(|thread| thread.join().unwrap());
        let keyed = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0);
        print!("\n{}{}value {keyed}\nvalue {:?}\n", draw(), threads.concat(), SystemTime::now());
    };
    let values =
        |seed| Vec::from_iter(run(seed, body).lines().filter(|line| line.starts_with("value")).map(String::from));
    let (first, other) = (values(" --seed 7"), values(" --seed 8"));
    assert_eq!(first, values(" --seed 7"));
    assert_eq!(std::collections::BTreeSet::from_iter(first.iter().chain(&other)).len(), 16, "{first:?} {other:?}");
}

#[test]
fn a_process_without_the_library_says_so() {
    expect(isolated(|| drop(Gpu::new())).env("VBLANK_TIME", "frames"), 3, "--time frames has no effect");
    let folder = folder();
    expect(vblank(&folder, "run --display none --time frames -- /sbin/ldconfig --version"), 0, "statically linked");
}

#[test]
fn glxgears_turns_alike_in_every_run() {
    let folder = folder();
    let check = |options| {
        let check = vblank(&folder, &format!("check --time frames --golden .{options}"));
        check.starting(applications::through_zink(Program::without_driver("glxgears")))
    };
    expect(check(" --frames 2,30 --update"), 0, "recorded 2 of 2");
    expect(check(""), 0, "2 of 2 frames match");
    let [early, late] = ["frame-000002.png", "frame-000030.png"].map(|name| Picture::load(folder.path().join(name)));
    assert!(early.psnr(&late) < 30.0, "the gears stand still");
}
