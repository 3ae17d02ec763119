use riem_core::Result;
use riem_manifolds::{Pose, Se2, Se3};
use riem_sparse::PoseGraph;
use riem_sparse::g2o::{Document, G2o};

use crate::assert_refused;
use crate::graphs::noisy;

const VERTICES: &str = "VERTEX_SE2 0 1 2 0.5\nVERTEX_SE2 10 0 0 0\nVERTEX_SE2 20 0 0 0\n";
const EDGES: &str =
    "EDGE_SE2 0 10 1 0 0 1 0 0 3 0 7\nEDGE_SE2 10 20 1 0 0 1 0 0 1 0 1\nEDGE_SE2 20 0 -2 0 0.1 1 0 0 1 0 1\n";

fn planar(text: &str) -> Result<Document<Se2>> {
    let G2o::Planar(document) = text.parse()? else { panic!("it is planar") };
    document.graph().map(|_| document)
}

#[test]
fn the_weights_are_harmonic_means_of_the_information() {
    let document = planar(EDGES).unwrap();
    let edge = document.edges()[0];
    assert!((edge.rotation_weight - 7.0).abs() < 1e-14 && (edge.translation_weight - 1.5).abs() < 1e-14);
    assert_eq!(document.anisotropic_edges(), 1);
    let text = "EDGE_SE3:QUAT 0 1 0 0 0 0 0 0 2  4 0 0 0 0 0 4 0 0 0 0 4 0 0 0 6 0 0 6 0 6";
    let Ok(G2o::Spatial(document)) = text.parse() else { panic!() };
    let edge = document.edges()[0];
    assert!((edge.rotation_weight - 3.0).abs() < 1e-14 && (edge.translation_weight - 4.0).abs() < 1e-14);
}

#[test]
fn a_written_graph_and_its_solution_read_back() {
    let graph = PoseGraph::<Se3>::new(noisy(10, 0.05, Pose::inverse, 0).0).unwrap();
    let (report, mut document) = (graph.solve().unwrap().report, Document::from(&graph));
    document.vertices.extend(graph.ids().iter().copied().zip(report.point));
    let Ok(G2o::Spatial(read)) = document.to_string().parse() else { panic!() };
    let poses: Vec<_> = read.vertices.values().copied().collect();
    assert!((read.graph().unwrap().cost(&poses).unwrap() / report.cost - 1.0).abs() < 1e-12);
}

#[test]
fn the_anchor_stays_at_its_vertex() {
    for (fix, node, place) in [("", 0, [1.0, 2.0]), ("FIX 20", 2, [0.0, 0.0])] {
        let graph = planar(&[VERTICES, EDGES, fix].concat()).unwrap().graph().unwrap();
        assert_eq!(graph.solve().unwrap().report.point[node].translation, place);
    }
}

#[test]
fn vertices_may_be_missing_and_the_layout_is_free() {
    let cost = |text: &str| planar(text).unwrap().graph().unwrap().solve().unwrap().report.cost;
    let variants = [
        [&VERTICES[..21], EDGES].concat(),
        [EDGES, VERTICES].concat(),
        ["\u{feff}# a comment\n\n", &EDGES.replace(' ', " \t").replace('\n', " # more\r\n")].concat(),
        EDGES.replace('\n', "\r"),
    ];
    variants.iter().for_each(|text| assert!((cost(text) / cost(EDGES) - 1.0).abs() < 1e-14));
}

#[test]
fn a_bad_line_is_named() {
    let cases = [
        ("EDGE_SE2_XY 0 10 1 1 1 0 1", "EDGE_SE2_XY"),
        ("EDGE_SE2 0 99 1 0 0 1 0 0 1 0 1", "id 99 is unknown"),
        ("EDGE_SE2 0 10 nan 0 0 1 0 0 1 0 1", "\"nan\" is no finite number"),
        ("EDGE_SE2 0 10 1e999 0 0 1 0 0 1 0 1", "no finite number"),
        ("EDGE_SE2 0 10 1 0 0 1 0 2 1 0 1", "not positive definite"),
        ("EDGE_SE2 0 10 1 0 0 1 0 0 1 0", "takes 11 numbers"),
        ("EDGE_SE2 0 -1 1 0 0 1 0 0 1 0 1", "no id"),
        ("EDGE_SE2 10 10 1 0 0 1 0 0 1 0 1", "itself"),
        ("VERTEX_SE2 10 0 0 0", "second time"),
        ("VERTEX_SE3:QUAT 5 0 0 0 0 0 0 1", "mixes"),
        ("FIX 0 10", "one pose"),
        ("FIX 3", "id 3 is unknown"),
    ];
    for (line, cause) in cases {
        assert_refused(planar(&[VERTICES, EDGES, line].concat()), &["line 7", cause]);
    }
    assert_refused(
        planar(&[VERTICES, EDGES, "VERTEX_SE2 30 0 0 0"].concat()),
        &["disconnected", "vertex 30"],
    );
    assert_refused(planar(VERTICES), &["no EDGE_SE2"]);
}
