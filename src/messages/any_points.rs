//! Finding positions in a message of any type, given as JSON, by the name of their field.

use serde_json::Value;

use super::common::{Header, Pose, PoseArray};

fn collect(value: &Value, point_name: &str, is_wanted: bool, found: &mut PoseArray) {
    match value {
        Value::Array(items) => {
            for item in items {
                collect(item, point_name, is_wanted, found);
            }
        }
        Value::Object(fields) => {
            // The innermost header that names a frame wins, and it is met last.
            let header = fields
                .get("header")
                .and_then(|header| serde_json::from_value::<Header>(header.clone()).ok());
            if let Some(header) =
                header.filter(|h| !h.frame_id.is_empty() || found.header.frame_id.is_empty())
            {
                found.header = header;
            }
            if let (true, Some(x), Some(y)) = (is_wanted, fields.get("x"), fields.get("y")) {
                // JSON has null for NaN, which the tracker counts and drops.
                let [x, y, z] = [x, y, fields.get("z").unwrap_or(&0.into())]
                    .map(|v| v.as_f64().unwrap_or(f64::NAN));
                found.poses.push(Pose::upright([x, y, z], 0.0));
            }
            fields
                .iter()
                .for_each(|(name, field)| collect(field, point_name, name == point_name, found));
        }
        _ => {}
    }
}

/// Every field called `point_name`, at any depth, that has an x and a y.
pub(crate) fn to_pose_array(message: &Value, point_name: &str) -> PoseArray {
    let mut found = PoseArray::default();
    collect(message, point_name, false, &mut found);
    found
}
