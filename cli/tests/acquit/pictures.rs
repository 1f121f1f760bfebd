//! Pictures can be read, in any viewer.

use crate::Folder;

/// The left, top, right and bottom of the first rectangle on each line that starts so.
fn rectangles(svg: &str, start: &str) -> Vec<[f64; 4]> {
    let of_line = |line: &str| {
        let number =
            |name| line.split(&format!(" {name}=\"")).nth(1).unwrap().split('"').next().unwrap().parse().unwrap();
        let [x, y, width, height]: [f64; 4] = ["x", "y", "width", "height"].map(number);
        [x, y, x + width, y + height]
    };
    svg.lines().filter(|line| line.starts_with(start)).map(of_line).collect()
}

#[test]
fn labels_cover_nothing_and_the_legend_has_each_of_them() {
    let folder = Folder::new();
    for question in [
        "check examples/peterson.acq -D SWAP=0 -m tso",
        "robust examples/papers/iriw.acq",
        "robust examples/papers/2+2w.acq",
        "progress examples/orders/ttas.acq",
        "progress examples/orders/mcs_spellings.acq -D FIXED=0",
        "check examples/orders/work_stealing.acq -D FIXED=0",
        "check examples/orders/ticket_wraps.acq",
    ] {
        assert_eq!(folder.run(&format!("acquit {question} --svg w.svg")).code, 1);
        let svg = folder.read("w.svg");
        let (labels, boxes) = (rectangles(&svg, "<g class=\"label\""), rectangles(&svg, "<g class=\"event\""));
        assert!(!labels.is_empty() && !svg.contains("var("), "{question}");
        for (index, a) in labels.iter().enumerate() {
            // Coordinates are rounded to a tenth.
            let meets = |b: &[f64; 4]| (0..2).all(|axis| a[axis + 2].min(b[axis + 2]) - a[axis].max(b[axis]) > 0.2);
            assert!(!labels[..index].iter().chain(&boxes).any(meets), "label {index} of {question}");
        }
        for label in svg.lines().filter(|line| line.starts_with("<g class=\"label\"")) {
            let name = label.trim_end_matches("</text></g>").rsplit('>').next().unwrap();
            let explains = |line: &str| line.starts_with("<g class=\"legend\"") && line.contains(&format!(">{name} "));
            assert!(svg.lines().any(explains), "{name} in {question}");
        }
    }
}
