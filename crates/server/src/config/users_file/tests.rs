use mockidp_core::directory::Users;
use serde_json::{Value, json};

use super::{add_users, dates};

const PLAIN: &str = "id,given_name,family_name,birthdate\n007,Zoë,\"Lee, Jr\",1990-01-15\nmax,,,\n";

fn load(bytes: impl AsRef<[u8]>) -> Result<(Value, Vec<String>), String> {
    let mut users = Users::default();
    let warnings = add_users(bytes.as_ref(), &mut users)?;
    Ok((json!(users.values().collect::<Vec<_>>()), warnings))
}

fn plain_users() -> Value {
    json!([
        { "id": "007", "given_name": "Zoë", "family_name": "Lee, Jr", "birthdate": "1990-01-15", "accounts": [], "user_type": "retail" },
        { "id": "max", "accounts": [], "user_type": "retail" },
    ])
}

#[test]
fn every_way_of_saving_a_table_gives_the_same_users_and_no_warning() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let texts = [
        PLAIN,
        &format!("\u{feff}{}", PLAIN.replace('\n', "\r\n")),
        &PLAIN.replace('\n', "\r"),
        &format!("```csv\n{PLAIN}```\n"),
        &format!("[Draft] Test users; spring,,,\n,,,\n\n{PLAIN},,,\n\n"),
        "sep=;\nID;First Name;LAST NAME;Date of Birth;;\n007;Zoë;Lee, Jr;15.01.1990;;\nmax",
        "User ID\tfirstName\tSurname\tDOB\n=\"007\"\t Zoë\u{a0}\tLee, Jr\t1/15/1990 0:00\nmax\t\t\t\n",
        "id|first-name|last_name|birthday|#Notes\n'007|Zoë|Lee, Jr|15-Jan-90|VIP\n# Left over\nmax||||\n",
        "id, given_name, family_name, birthdate\n007, \"Zoë\",\"Lee, Jr\", 19900115\nid,given_name,family_name,birthdate\nmax",
        r#"[{"id":"007","given_name":"Zoë","family_name":"Lee, Jr","birthdate":"1990-01-15T00:00:00.000Z"},
            {"id":"max","email":"","birthdate":"","accounts":null,"address":{"locality":" "}}]"#,
        r#"{"users":[{"id":"007","given_name":"Zoë","family_name":"Lee, Jr","birthdate":"Jan 15, 1990"},{"id":"max"}]}"#,
        "{\"id\":\"007\",\"given_name\":\"Zoë\",\"family_name\":\"Lee, Jr\",\"birthdate\":\"1990/1/15\"}\n{\"id\":\"max\"}\n",
    ];
    for text in texts {
        for bytes in [text.as_bytes().to_vec(), utf16(&format!("\u{feff}{text}"))] {
            assert_eq!(load(bytes), Ok((plain_users(), Vec::new())), "{text}");
        }
    }
}

#[test]
fn windows_1252_is_read_with_a_warning_that_shows_a_name_and_a_mixture_is_refused() {
    let (bytes, ..) = encoding_rs::WINDOWS_1252.encode(PLAIN);
    let (users, warnings) = load(&bytes).unwrap();
    assert_eq!(users, plain_users());
    assert!(warnings[0].contains("If \"Zoë\" is misspelt"), "{warnings:?}");
    assert!(load([PLAIN.as_bytes(), b"rene,Ren\xe9\n"].concat()).unwrap_err().contains("line 4 is not UTF-8"));
}

#[test]
fn columns_fill_the_address_the_accounts_the_claims_and_the_attributes() {
    let (users, _) = load(
        "E-mail,Address,City,ZIP,Accounts,Type,Member Number,claims.roles,claims.vip,claims.branch,claims,attributes.TIER\n\
         kim@example.com,\"1 Way\nFlat 2\",Anytown,01234,Checking: 0044; 55,Business,000123,\"[\"\"a\"\"]\",TRUE,012,\"{\"\"n\"\":1}\",gold",
    )
    .unwrap();
    let expected = json!({
        "id": "kim@example.com",
        "email": "kim@example.com",
        "address": { "street_address": "1 Way\nFlat 2", "locality": "Anytown", "postal_code": "01234" },
        "accounts": [{ "nickname": "Checking", "number": "0044" }, { "nickname": "Account", "number": "55" }],
        "user_type": "business",
        "host_id": "000123",
        "claims": { "roles": ["a"], "vip": true, "branch": "012", "n": 1 },
        "attributes": { "TIER": "gold" },
    });
    assert_eq!(users[0], expected);
}

#[test]
fn an_ambiguous_date_follows_its_header_or_with_a_warning_its_column() {
    let (users, warnings) = load("id,DOB (mm/dd/yyyy)\nkim,03/04/1990").unwrap();
    assert_eq!((&users[0]["birthdate"], warnings.len()), (&json!("1990-03-04"), 0));
    let (users, warnings) = load("id,DOB\nkim,03/04/1990\nlee,25/12/1980").unwrap();
    assert_eq!(users[0]["birthdate"], "1990-04-03");
    assert!(warnings[0].starts_with("row 2, column \"DOB\": \"03/04/1990\" is ambiguous"), "{warnings:?}");
}

#[test]
fn a_row_that_may_be_lost_or_may_be_no_user_gets_a_warning() {
    assert!(load("kim,Kim\nid,first name\nlee,Lee").unwrap().1[0].starts_with("row 1 was passed over"));
    assert!(load("id,first name\nlee,Lee\nTotal,1").unwrap().1[0].contains("If it is a footer"));
}

#[test]
fn a_placeholder_or_a_misplaced_cell_gets_one_warning_for_its_column() {
    let (users, warnings) = load("id,email,phone,last name\na,Kim,NULL,Null\nb,Lee <b@example.com>,N/A,\n").unwrap();
    assert_eq!((&users[0]["email"], &users[0]["phone_number"]), (&json!("Kim"), &json!("NULL")));
    assert_eq!(warnings.len(), 2, "{warnings:?}");
    assert!(warnings[0].starts_with(r#"row 2, column "email": "Kim" is not a bare email address"#), "{warnings:?}");
    assert!(warnings[1].starts_with(r#"row 2, column "phone": "NULL" was kept as text"#), "{warnings:?}");
}

#[test]
fn a_table_from_a_wiki_is_read_and_an_attribute_may_be_a_list() {
    let (users, _) = load("| id | attributes.groups |\n|---|:---:|\n| kim | [\"a\", \"b\"] |\n").unwrap();
    assert_eq!(users.as_array().unwrap().len(), 1);
    assert_eq!(users[0]["attributes"], json!({ "groups": ["a", "b"] }));
}

#[test]
fn dates_in_words_and_digits_are_read() {
    for written in ["1990-8-5", "5 August 1990", "Sunday, August 5th, 1990", "05AUG1990", "1990-Aug-05 12:00 AM"] {
        assert_eq!(dates::day(written, None).unwrap().to_string(), "1990-08-05", "{written}");
    }
}

#[test]
fn what_cannot_be_read_for_certain_is_refused_with_its_place_and_cause() {
    let cases = [
        ("Title\n\nid,DOB\n\nkim,03/04/1990", "row 5, column \"DOB\": \"03/04/1990\" is ambiguous"),
        ("id,dob\na,13/01/1990\nb,01/13/1990\nc,01/02/1990", "row 4, column \"dob\": \"01/02/1990\" is ambiguous"),
        ("id,dob (DD/MM/YYYY)\na,01/13/1990", "is not a day written DD/MM/YYYY"),
        ("id,dob\na,15-Jan-12", "the year \"12\" is ambiguous"),
        ("id,dob\na,32888", "a spreadsheet's number for a day"),
        ("id,dob\na,1990-02-30", "is not a day"),
        ("id,dob\na,1990-01-14T23:00:00Z", "depends on the time zone"),
        ("Title\nid,Emial\na,b", "row 2, column \"Emial\": unknown column. Did you mean `email`?"),
        ("id,Shoe Size\na,9", "unknown column. To send it as a claim, call it \"claims.shoe_size\""),
        ("id,surname,Last Name\na,b,c", "column \"Last Name\": it means the same as column \"surname\""),
        ("first name,last name\na,b", "no column says who each user is"),
        ("kim,Kim,Lee", "no header was found"),
        ("id,street\na,\"1 Way\nFlat 2\"\na,x", "row 3 (line 4), column \"id\": an earlier user has \"a\" too"),
        ("id,email\n,a@example.com", "row 2, column \"id\": it is empty"),
        ("id,surname\na,Lee, Jr", "row 2, column 3: this cell has no header"),
        ("id,surname,city\na, \"Lee, Jr\"", "Remove any space before the quote"),
        ("id,street\na,\"1 Way\nb,2 Way\n", "row 2: a quote opens here and never closes"),
        ("id,surname\na,\"Lee\nb,Ray\"\n", "the cell runs over several lines"),
        ("id,surname\na,Lee\nb;Ray", "row 3: the whole row is one cell"),
        ("id,host_id\na,1.23457E+13", "a spreadsheet has rounded"),
        ("id,zip\na,1234.0", "was saved as a number"),
        ("[{},\n]", "Remove the comma before it"),
        ("id,phone\na,#NAME?", "the error of a spreadsheet's formula"),
        ("id,Member ID\na,12-3", "row 2, column \"Member ID\": it must be letters and digits"),
        ("id,type\na,busines", "Did you mean `business`?"),
        ("id,accounts\na,\"Checking: 1, Savings: 2\"", "as in \"Checking: 4444; Savings: 5555\""),
        ("id,email\n", "it holds no users"),
        ("", "it holds no users"),
        ("[]", "it holds no users"),
        ("PK\x03\x04", "it is a workbook"),
        (r#"[{"id":"a"},{"id":"b","dob":"x"}]"#, "user 2 (\"b\"): dob: unknown key `dob`. Did you mean `birthdate`?"),
        (r#"[{"id":"a","birthdate":"03/04/1990"}]"#, "user 1 (\"a\"): birthdate: \"03/04/1990\" is ambiguous"),
        (r#"["kim"]"#, "user 1: it must be an object"),
        ("[\n// Staff\n{}]", "line 2 column 1. JSON has no comments"),
        (r#"[{"id":007}]"#, "Put digits that start with 0 in quotes"),
    ];
    for (text, words) in cases {
        let error = load(text).expect_err(text);
        assert!(error.contains(words), "{text:?} gave {error}");
    }
}
