// SPDX-License-Identifier: GPL-2.0

//! Where in its source each node and property of a layout is.

use std::collections::HashMap;

/// `FILE:LINE` for paths such as `/stream/frame@0` and `/stream/frame@0/oxwire,length`.
pub struct SourceLines(HashMap<String, String>);

impl SourceLines {
    /// Reads dtc's annotated listing, whose lines end like `/* FILE:3:1-3:9 */`.
    pub fn parse(listing: &str) -> Self {
        let mut lines = HashMap::new();
        let mut nodes: Vec<&str> = Vec::new();
        for line in listing.lines().map(str::trim) {
            let (statement, places) = line.rsplit_once(" /* ").unwrap_or((line, ""));
            // Labels come before the name.
            let head = statement.split(['=', ';', '{']).next().unwrap_or_default();
            let name = head.split_whitespace().last().unwrap_or_default();
            if name == "}" {
                nodes.pop();
                continue;
            }
            if let Some(place) = first_place(places).filter(|_| !nodes.is_empty()) {
                let path: String = nodes[1..]
                    .iter()
                    .chain([&name])
                    .flat_map(|part| ["/", part])
                    .collect();
                lines.insert(path, place.into());
            }
            if statement.ends_with('{') {
                nodes.push(name);
            }
        }
        Self(lines)
    }

    /// The line of the first property or child of `node` that `message` names, or else of the node.
    pub fn find(&self, node: &str, message: &str) -> Option<&str> {
        // What follows a semicolon is advice, and may name what is right.
        let complaint = message.split(';').next().unwrap_or_default();
        let named = |word: &str| {
            let (path, numbered) = (format!("{node}/{word}"), format!("{node}/{word}@"));
            let matches = self
                .0
                .iter()
                .filter(|(key, _)| **key == path || key.starts_with(&numbered));
            matches.min().map(|(_, line)| line)
        };
        let line = complaint.split(' ').find_map(named);
        line.or(self.0.get(node)).map(String::as_str)
    }
}

/// `FILE:LINE` from `FILE:LINE:COLUMN-LINE:COLUMN`, after which a node may have further places.
fn first_place(places: &str) -> Option<&str> {
    let first = places.split(", ").next()?;
    let (start, _end) = first.rsplit_once('-')?;
    Some(start.rsplit_once(':')?.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LISTING: &str = r#"/dts-v1/;

/ { /* <stdin>:1:13-3:3 */
	spi-cpol; /* my-chip.dtsi:2:1-2:10 */

	a: stream { /* my-chip.dtsi:3:6-9:3, my-chip.dtsi:12:4-12:11 */
		label = "a /* b { */"; /* my-chip.dtsi:4:2-5:6 */

		farme@1 { /* my-chip.dtsi:6:6-8:19 */
			signed; /* my-chip.dtsi:7:8-7:16 */
		}; /* my-chip.dtsi:6:6-8:19 */
	}; /* my-chip.dtsi:3:6-9:3, my-chip.dtsi:12:4-12:11 */

	registers { /* my-chip.dtsi:10:1-11:3 */
	}; /* my-chip.dtsi:10:1-11:3 */
}; /* <stdin>:1:13-3:3 */
"#;

    #[test]
    fn a_message_gets_the_line_of_what_it_names() {
        let lines = SourceLines::parse(LISTING);
        for (node, message, line) in [
            ("", "spi-cpol takes no value", Some(2)),
            ("/stream", "label is too long", Some(4)),
            ("/stream", "unknown node farme; try label", Some(6)),
            ("/stream", "unknown node x; try label", Some(3)),
            ("/stream/farme@1", "unknown property signed", Some(7)),
            ("/registers", "oxwire,register-count is missing", Some(10)),
            ("", "spi-max-frequency is missing", None),
        ] {
            let expected = line.map(|line| format!("my-chip.dtsi:{line}"));
            assert_eq!(lines.find(node, message), expected.as_deref(), "{message}");
        }
    }
}
