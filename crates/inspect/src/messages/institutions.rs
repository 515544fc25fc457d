//! Candescent's map of institutions, `fi_configurations`, which becomes the config's `[[institutions]]`.

use std::collections::HashSet;

use mockidp_core::{
    Object,
    directory::Institution,
    known, object,
    text::{quoted, web_url},
};
use serde_json::Value;

use super::run::Run;
use crate::report::Item;

const LEFT_OUT: &str = "It is left out of the TOML. Add it by hand.";

pub fn inspect(run: &mut Run<'_>, map: &Object) {
    let mut item = Item::new("Map of institutions", object! { "institutions": map.len() });
    let (mut tables, mut taken) = (Vec::new(), HashSet::new());
    for (id, entry) in map {
        match institution(id, entry) {
            Ok((mut table, fi_id)) if taken.insert(format!("fi_id {fi_id}")) => {
                let domain = table.get("domain").and_then(Value::as_str);
                if domain.is_some_and(|domain| !taken.insert(format!("domain {domain}"))) {
                    let cause = format!("{} shares its domain with an earlier institution", quoted(id));
                    item.warn("Domain", cause, "The TOML gives it none. The mock serves it under /fi/ID.");
                    table.shift_remove("domain");
                }
                tables.push(Value::from(table));
            }
            Ok(_) => item.fail("Institution", format!("{} has an earlier institution's fi_id", quoted(id)), LEFT_OUT),
            Err(cause) => item.fail("Institution", format!("{}: {cause}", quoted(id)), LEFT_OUT),
        }
    }
    if map.is_empty() {
        item.fail("Institutions", "the map is empty", "Copy the whole file.");
    } else if !tables.is_empty() {
        item.pass("Institutions", format!("the mock can serve {} of {}", tables.len(), map.len()));
        run.comparison.config.insert("institutions".into(), tables.into());
    }
    run.add(item);
}

/// Returns the config's table for an entry, and the entry's `fi_id`.
fn institution(id: &str, entry: &Value) -> Result<(Object, String), String> {
    let text = |name: &str| entry[name].as_str().map(str::trim).filter(|text| !text.is_empty());
    let address = text("authorization_domain").or(text("authorization_endpoint"));
    let address = address.ok_or("it has no authorization_domain or authorization_endpoint")?;
    let url = if address.contains("://") { web_url(address) } else { web_url(&format!("https://{address}")) }?;
    let fi_id = text("fi_id").map(str::to_owned).or_else(|| entry["fi_id"].as_u64().map(|number| number.to_string()));
    let table = known(object! { "id": id, "name": text("fi_name"), "fi_id": fi_id, "domain": url.host_str() });
    let institution: Institution = serde_json::from_value(table.clone().into()).map_err(|error| error.to_string())?;
    institution.validate().map_err(|invalid| invalid.to_string())?;
    Ok((table, institution.fi_id()))
}
