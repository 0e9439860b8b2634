package models

// What the events of oversight are about.
const (
	ObjectAccessReview  ObjectKind = "access_review"
	ObjectRegisterEntry ObjectKind = "register_entry"
)

var oversightFacts = []Fact{
	{"topic", ShapeMessage},
	{"review_by", ShapeDay},
	{"next_due_on", ShapeDay},
}
