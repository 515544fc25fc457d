//! Works out which key someone meant by one that does not exist. A wrong guess is worse than none.

/// Each key, and what other systems and spreadsheets call it. The other names are [`squashed`].
const OTHER_NAMES: &[(&str, &[&str])] = &[
    ("id", &["userid", "uid", "customerid", "clientid", "institutionid"]),
    ("given_name", &["firstname", "first", "forename", "fname", "given"]),
    ("middle_name", &["middle", "middleinitial"]),
    ("family_name", &["lastname", "last", "surname", "lname", "family"]),
    ("preferred_username", &["username", "login", "loginname", "loginid"]),
    ("email", &["emailaddress", "mail"]),
    ("phone_number", &["phone", "telephone", "tel", "mobile", "mobilenumber", "mobilephone", "cell", "cellphone"]),
    ("birthdate", &["dob", "dateofbirth", "birthday", "born"]),
    ("address.street_address", &["street", "address1", "addressline1"]),
    ("address.locality", &["city", "town"]),
    ("address.region", &["state", "province", "county"]),
    ("address.postal_code", &["zip", "zipcode", "postcode"]),
    ("address.country", &["countrycode"]),
    ("accounts", &["account", "accountnumber", "accountnumbers"]),
    ("number", &["accountnumber"]),
    ("user_type", &["type", "customertype"]),
    ("host_id", &["memberid", "membernumber"]),
    ("password", &["pass", "pwd"]),
    ("secret", &["clientsecret"]),
    ("name", &["clientname", "displayname"]),
    ("redirect_uris", &["redirecturi", "redirecturl", "redirecturls", "callback", "callbackurl", "callbackurls"]),
    ("grants", &["granttypes", "granttype"]),
    ("web_origins", &["origins", "allowedorigins"]),
    ("client_id", &["client"]),
    ("user", &["userid", "username"]),
];

/// Returns the key among `valid` that `written` is another spelling or another name of.
///
/// The answer can lie inside a valid key, as `address.locality` does for `city`.
pub fn same_key<'a>(written: &str, valid: &[&'a str]) -> Option<&'a str> {
    let written = squashed(written);
    if let Some(key) = valid.iter().find(|key| squashed(key) == written) {
        return Some(key);
    }
    for (path, others) in OTHER_NAMES {
        let (table, key) = path.split_once('.').unwrap_or((path, path));
        if !others.contains(&written.as_str()) && squashed(key) != written {
            continue;
        }
        if valid.contains(&key) {
            return Some(key);
        }
        if valid.contains(&table) || valid.contains(path) {
            return Some(path);
        }
    }
    None
}

/// Returns the key among `valid` that `written` stands for, is a slip for, or is the start of.
pub fn meant_key<'a>(written: &str, valid: &[&'a str]) -> Option<&'a str> {
    if let Some(key) = same_key(written, valid) {
        return Some(key);
    }
    let short: String = squashed(written).chars().take(80).collect();
    let slips_allowed = if short.len() < 9 { 1 } else { 2 };
    let slips = |key: &str| strsim::osa_distance(&short, &squashed(key));
    let nearest = valid.iter().copied().min_by_key(|key| slips(key));
    if let Some(key) = nearest.filter(|key| slips(key) <= slips_allowed && short.len() > 2) {
        return Some(key);
    }
    let start = format!("{written}_");
    let mut longer = valid.iter().copied().filter(|key| key.starts_with(&start));
    longer.next().filter(|_| longer.next().is_none())
}

/// Keeps the letters and digits, in lower case, so that `First Name`, `firstName` and `first_name` are one.
fn squashed(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
