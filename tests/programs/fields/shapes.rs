// As shapes.c, through the slices, vectors and boxes of Rust.

pub struct Point {
    pub x: f64,
    pub y: f64,
}

pub struct Body {
    pub id: u32,
    pub position: Point,
    pub mass: u64,
    pub name: [u8; 40],
}

pub struct Node {
    pub weight: u64,
    pub next: Option<Box<Node>>,
}

pub struct World {
    pub tick: u64,
    pub bodies: Vec<Body>,
}

/* Body.position.y */
#[no_mangle]
pub fn by_iterator(bodies: &[Body]) -> f64 {
    bodies.iter().map(|body| body.position.y).sum()
}

/* World.bodies Body.mass */
#[no_mangle]
pub fn by_index(world: &World, at: usize) -> u64 {
    world.bodies[at].mass
}

/* World.bodies Body.id */
#[no_mangle]
pub fn by_loop(world: &mut World) {
    for body in &mut world.bodies {
        body.id += 1;
    }
}

/* Node.weight Node.next */
#[no_mangle]
pub fn chased(first: &Node) -> u64 {
    let (mut node, mut sum) = (first, first.weight);
    while let Some(next) = &node.next {
        node = next;
        sum += node.weight;
    }
    sum
}
