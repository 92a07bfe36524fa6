//! The header of a classic NetCDF file with 64-bit offsets, whose variables are all f64. That format grows by appending the data of one
//! time and counting it in the header, which no crate without the C library offers.

/// The tags of the header's lists and the codes of its types, as the NetCDF format defines them.
const DIMENSIONS: u32 = 10;
const VARIABLES: u32 = 11;
const ATTRIBUTES: u32 = 12;
const TEXT: u32 = 2;
const DOUBLE: u32 = 6;

/// The bytes left free between the header and the data, for the checksums by which vlamp knows the file as its own. NetCDF readers skip them.
pub(super) const ROOM_FOR_A_MARK: usize = 32;

/// The first eight bytes of a NetCDF file: the magic number and the count of stored times.
pub(super) fn start(rows: u32) -> Vec<u8> {
    [*b"CDF\x02", rows.to_be_bytes()].concat()
}

/// Numbers as NetCDF stores them, in big-endian order.
pub(super) fn encoded(values: &[f64]) -> impl Iterator<Item = u8> {
    values.iter().flat_map(|value| value.to_be_bytes())
}

#[derive(Default)]
struct Header(Vec<u8>);

impl Header {
    fn counts(&mut self, counts: &[u32]) {
        self.0.extend(counts.iter().flat_map(|count| count.to_be_bytes()));
    }

    fn text(&mut self, text: &str) {
        self.counts(&[text.len() as u32]);
        self.0.extend(text.as_bytes());
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn variable(&mut self, name: &str, dimensions: &[u32], values: usize, place: &mut u64) {
        self.text(name);
        self.counts(&[&[dimensions.len() as u32], dimensions, &[0, 0, DOUBLE, 8 * values as u32]].concat());
        self.0.extend(place.to_be_bytes());
        *place += 8 * values as u64;
    }
}

/// The header of a NetCDF file over `t` and the `axes`, and the axes' coordinates, which follow it after a gap for vlamp's checksums.
/// Each stored time has `t`, and then each of the `variables` over all axes.
pub(super) fn header(axes: &[(&str, Vec<f64>)], variables: &[String]) -> [Vec<u8>; 2] {
    let describe = |mut place: u64| {
        let mut header = Header(start(0));
        header.counts(&[DIMENSIONS, 1 + axes.len() as u32]);
        // In NetCDF, a length of 0 marks the unlimited dimension, which here is time.
        header.text("t");
        header.counts(&[0]);
        for (name, points) in axes {
            header.text(name);
            header.counts(&[points.len() as u32]);
        }
        header.counts(&[ATTRIBUTES, 1]);
        header.text("software");
        header.counts(&[TEXT]);
        header.text("vlamp");
        header.counts(&[VARIABLES, (axes.len() + 1 + variables.len()) as u32]);
        (1..).zip(axes).for_each(|(dimension, (name, points))| {
            header.variable(name, &[dimension], points.len(), &mut place)
        });
        header.variable("t", &[0], 1, &mut place);
        let dimensions: Vec<u32> = (0..=axes.len() as u32).collect();
        let values = axes.iter().map(|(_, points)| points.len()).product();
        variables.iter().for_each(|name| header.variable(name, &dimensions, values, &mut place));
        header.0
    };
    let header = describe((describe(0).len() + ROOM_FOR_A_MARK) as u64);
    [header, axes.iter().flat_map(|(_, points)| encoded(points)).collect()]
}
