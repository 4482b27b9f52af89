//! What the window shows of an image.

use ash::vk::{PresentGravityFlagsEXT as Gravity, PresentScalingFlagsEXT as Fit};
use x11rb::protocol::xproto::{ColormapAlloc, ConnectionExt, CreateWindowAux, ImageFormat, WindowClass};

use super::*;

#[test]
fn a_window_with_alpha_gets_it_only_when_asked() {
    isolated(|| {
        use vk::CompositeAlphaFlagsKHR as Alpha;
        let (gpu, mut window) = (gpu(), X11Window::open(64, 48));
        let connection = &window.connection;
        let screen = &connection.setup().roots[0];
        let visual = screen.allowed_depths.iter().find(|depth| depth.depth == 32).unwrap().visuals[0].visual_id;
        let [colormap, id] = [(); 2].map(|()| connection.generate_id().unwrap());
        connection.create_colormap(ColormapAlloc::NONE, colormap, screen.root, visual).unwrap().check().unwrap();
        let (class, values) = (WindowClass::INPUT_OUTPUT, CreateWindowAux::new().border_pixel(0).colormap(colormap));
        connection
            .create_window(32, id, screen.root, 0, 0, 64, 48, 0, class, visual, &values)
            .unwrap()
            .check()
            .unwrap();
        connection.map_window(id).unwrap().check().unwrap();
        window.id = id;
        let surface = gpu.xcb_surface(&window);
        assert!(
            surface
                .capabilities()
                .unwrap()
                .supported_composite_alpha
                .contains(Alpha::PRE_MULTIPLIED | Alpha::POST_MULTIPLIED)
        );
        for (alpha, expected) in [
            (Alpha::PRE_MULTIPLIED, [30, 20, 10, 100]),
            (Alpha::POST_MULTIPLIED, [12, 8, 4, 100]),
            (Alpha::OPAQUE, [30, 20, 10, 255]),
        ] {
            surface
                .swapchain(SIZE, |info| info.composite_alpha(alpha))
                .unwrap()
                .clear_frame([10, 20, 30, 100])
                .unwrap();
            let pixel =
                window.connection.get_image(ImageFormat::Z_PIXMAP, id, 5, 5, 1, 1, !0).unwrap().reply().unwrap();
            assert_eq!(pixel.data, expected);
        }
    })
    .on(&Xvfb::start())
    .succeed();
}

#[test]
fn every_transform_is_undone() {
    isolated(|| {
        let (gpu, window, upright) = (gpu(), X11Window::open(70, 70), Picture::pattern(70, 70));
        let surface = gpu.xcb_surface(&window);
        for (transform, picture) in transformed(&upright) {
            assert!(surface.capabilities().unwrap().supported_transforms.contains(transform));
            let swapchain = surface.swapchain(window.extent(), |info| info.pre_transform(transform)).unwrap();
            assert_eq!(swapchain.show(&picture), Ok(false));
            drop(swapchain);
            assert_eq!(window.screenshot(), upright, "{transform:?}");
        }
    })
    .on(&Xvfb::start())
    .succeed();
}

#[test]
fn every_scaling_and_gravity_is_drawn() {
    isolated(|| {
        let (gpu, window, picture) = (gpu(), X11Window::open(64, 48), Picture::pattern(16, 8));
        let surface = gpu.xcb_surface(&window);
        let gravities = [Gravity::MIN, Gravity::CENTERED, Gravity::MAX];
        // The window, the behaviour, and the size that the image must get.
        let cases = [
            ([64, 48], Fit::STRETCH, [64, 48]),
            ([64, 48], Fit::ASPECT_RATIO_STRETCH, [64, 32]),
            ([64, 16], Fit::ASPECT_RATIO_STRETCH, [32, 16]),
            ([64, 48], Fit::ONE_TO_ONE, [16, 8]),
            ([8, 4], Fit::ONE_TO_ONE, [16, 8]),
            ([8, 4], Fit::STRETCH, [8, 4]),
        ];
        for (([width, height], fit, size), place) in
            cases.into_iter().flat_map(|case| (0..9).map(move |place| (case, place)))
        {
            window.resize(width, height);
            let mut scaling = vk::SwapchainPresentScalingCreateInfoEXT::default()
                .scaling_behavior(fit)
                .present_gravity_x(gravities[place % 3])
                .present_gravity_y(gravities[place / 3]);
            let swapchain = surface.swapchain(extent(16, 8), |info| info.push_next(&mut scaling)).unwrap();
            assert_eq!(swapchain.show(&picture), Ok(false));
            drop(swapchain);
            let source = |position: u32, window: u32, size: u32, halves: usize, length: f64| {
                let start = (f64::from(window) - f64::from(size)) * halves as f64 / 2.0;
                let share = (f64::from(position) + 0.5 - start) / f64::from(size);
                (0.0..1.0).contains(&share).then_some((share * length) as u32)
            };
            let expected = Picture::from_fn(width, height, |x, y| {
                let from = source(x, width, size[0], place % 3, 16.0).zip(source(y, height, size[1], place / 3, 8.0));
                from.map_or(BLACK, |(x, y)| picture.pixel(x, y))
            });
            assert_eq!(window.screenshot(), expected, "{fit:?} in {width}x{height} at {place}");
        }
    })
    .on(&Xvfb::start())
    .succeed();
}

#[test]
fn an_incremental_present_sends_only_the_damage() {
    for flags in WITH_AND_WITHOUT_SHARED_MEMORY {
        isolated(|| {
            let (gpu, window) = (gpu(), X11Window::open(64, 48));
            let surface = gpu.xcb_surface(&window);
            for format in [vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_UNORM] {
                let swapchain = surface.swapchain(SIZE, |info| info.image_format(format)).unwrap();
                swapchain.present_as(swapchain.acquire_painted(BLACK), 1).unwrap();
                swapchain.waiter(1, u64::MAX)().unwrap();
                // The first incremental present fills the pixmap that later ones update.
                swapchain.present_damage(swapchain.acquire_painted(RED), [0, 0], extent(1, 1));
                eventually("the whole frame shows", || window.screenshot() == filled(RED));
                swapchain.present_damage(swapchain.acquire_painted(GREEN), [5, 40], extent(7, 8));
                drop(swapchain);
                let expected =
                    Picture::from_fn(64, 48, |x, y| if (5..12).contains(&x) && y >= 40 { GREEN } else { RED });
                assert_eq!(window.screenshot(), expected);
                window.connection.clear_area(false, window.id, 0, 0, 0, 0).unwrap().check().unwrap();
            }
        })
        .on(&Xvfb::with("200x200x24", flags))
        .succeed();
    }
}

#[test]
fn a_continuously_refreshed_image_shows_without_further_presents() {
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surface = gpu.xcb_surface(&window);
        let mode = vk::PresentModeKHR::SHARED_CONTINUOUS_REFRESH;
        let swapchain = surface.swapchain(SIZE, |info| info.present_mode(mode).min_image_count(1)).unwrap();
        assert_eq!(swapchain.images.len(), 1);
        swapchain.present(swapchain.acquire_painted(RED), &[]).unwrap();
        eventually("the present shows", || window.screenshot() == filled(RED));
        swapchain.paint(0, GREEN);
        eventually("the later drawing shows", || window.screenshot() == filled(GREEN));
    })
    .on(&Xvfb::start())
    .succeed();
}
