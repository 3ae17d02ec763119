//! Nested lists of numbers in JSON, such as riem's own output.

use anyhow::{Context, Result};
use serde_json::Value;

use super::Array;
use super::container::{Catalogue, Place};

pub(super) fn recognises(text: &str) -> bool {
    let mut marks = text.chars().filter(|mark| !mark.is_whitespace());
    matches!((marks.next(), marks.next()), (Some('{'), Some('"')) | (Some('['), Some('[')))
}

pub(super) fn read(text: &str, catalogue: &mut Catalogue<'_>) -> Result<()> {
    let fields = match serde_json::from_str(text).context("the JSON is truncated or damaged")? {
        Value::Object(fields) => fields,
        list => [("list".to_owned(), list)].into_iter().collect(),
    };
    let names: Option<Vec<String>> =
        fields.get("names").and_then(|names| serde_json::from_value(names.clone()).ok());
    for (name, value) in &fields {
        let (mut shape, mut first) = (Vec::new(), Some(value));
        while let Some(Value::Array(items)) = first {
            shape.push(items.len());
            first = items.first();
        }
        if first.is_some_and(Value::is_number) {
            catalogue.offer(Place::default().field(name), shape.clone(), || {
                let mut data = Vec::new();
                flatten(value, &shape, &mut data)
                    .context("its lists differ in length, or hold more than numbers")?;
                let names = names.clone().filter(|names| shape.last() == Some(&names.len()));
                Ok(Array { names, ..Array::new(shape, data, "JSON".into()) })
            })?;
        }
    }
    Ok(())
}

fn flatten(value: &Value, shape: &[usize], data: &mut Vec<f64>) -> Option<()> {
    let Some((&length, inner)) = shape.split_first() else {
        data.push(if value.is_null() { f64::NAN } else { value.as_f64()? });
        return Some(());
    };
    value
        .as_array()
        .filter(|items| items.len() == length)?
        .iter()
        .try_for_each(|item| flatten(item, inner, data))
}
