//! Grades an app.
