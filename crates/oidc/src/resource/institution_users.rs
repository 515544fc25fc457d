//! Candescent's Institution-users API.

use mockidp_core::{
    Object,
    directory::{User, UserType},
    iso_time, known, object,
};
use serde_json::{Value, json};

use crate::{engine::Engine, ledger::Grant, provider::is_uuid, refusal::Refusal};

const REGISTERED_AT: &str = "2024-01-01T00:00:00Z";

pub(crate) fn get(engine: &mut Engine<'_, '_>, grant: &Grant, id: Option<&str>) -> Result<Object, Refusal> {
    let (request, user) = (engine.call.request, grant.user.as_ref().ok_or(Refusal::NoUser)?);
    let transaction = request.header("transactionid");
    if !transaction.is_some_and(is_uuid) {
        engine.call.tolerate(Refusal::TransactionId(transaction.map(str::to_owned)))?;
    }
    let mut body = describe(user, grant);
    for (name, value) in &request.query_params().0 {
        for part in value.split(',').map(str::trim) {
            let expansion = match (name.as_str(), part) {
                ("$expand", "contactMethods") => contact_methods(user),
                ("$expand", "postalAddresses") => postal_addresses(user),
                _ => return Err(Refusal::BadQuery(format!("{name}={part}"))),
            };
            body.insert(part.to_owned(), expansion);
        }
    }
    if let Some(id) = id.filter(|id| *id != grant.subject) {
        let subject_of = |other: &User| engine.provider.subject(other, grant.institution.as_deref(), &grant.client_id);
        let exists = engine.call.directory.users.values().any(|other| subject_of(other) == id);
        return Err(if exists { Refusal::AnotherUser } else { Refusal::NoSuchUser(id.to_owned()) });
    }
    Ok(body)
}

fn describe(user: &User, grant: &Grant) -> Object {
    let user_type = match user.user_type {
        UserType::Retail => "RETAIL",
        UserType::Business => "BUSINESS",
    };
    let host_id = user.host_id();
    known(object! {
        "institutionUserId": grant.subject,
        "institutionId": grant.institution.as_ref().map(|institution| institution.fi_id()).unwrap_or_default(),
        "institutionUserType": user_type,
        "institutionUserRole": "PRIMARY",
        "userId": host_id,
        "userName": user.username(),
        "firstName": user.given_name,
        "middleName": user.middle_name,
        "lastName": user.family_name,
        "fullName": user.full_name(),
        "email": user.email,
        "birthDate": user.birthdate,
        "registrationDateTime": REGISTERED_AT,
        "lastLoginDateTime": iso_time(grant.auth_time),
        "failedLoginCount": 0,
        "failedPasswordResetCount": 0,
        "userStatus": { "active": true, "registered": true },
        "institutionCustomers": [
            { "institutionCustomerId": format!("C{host_id}"), "memberNumber": host_id, "customerType": user_type, "primary": true },
        ],
        "additionalInfo": {
            "entry": additional_info(user),
        },
    })
}

/// Returns one entry for each value of each of the user's attributes.
fn additional_info(user: &User) -> Vec<Value> {
    let mut entries = Vec::new();
    for (key, values) in &user.attributes {
        entries.extend(values.all().iter().map(|value| json!({ "key": key, "value": value })));
    }
    entries
}

fn contact_methods(user: &User) -> Value {
    let methods = [
        ("SMS", "HOME_CELLPHONE", &user.phone_number),
        ("VOICE", "HOME_CELLPHONE", &user.phone_number),
        ("EMAIL", "PERSONAL_EMAIL", &user.email),
    ];
    let describe = |(protocol, kind, info): (&str, &str, &Option<String>)| {
        Some(json!({
            "id": format!("{protocol}{}", user.host_id()),
            "protocol": protocol,
            "contactInfo": info.as_ref()?,
            "contactMethodType": kind,
            "activated": true,
            "validated": true,
            "primary": protocol != "VOICE",
        }))
    };
    methods.into_iter().filter_map(describe).collect()
}

fn postal_addresses(user: &User) -> Value {
    let addresses = user.address.iter().map(|address| {
        known(object! {
            "streetAddress1": address.street_address,
            "city": address.locality,
            "state": address.region,
            "postalCode": address.postal_code,
            "country": address.country,
            "postalAddressType": "PHYSICAL_HOME_ADDRESS",
            "primary": true,
        })
    });
    addresses.collect()
}
