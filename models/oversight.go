package models

// What the events of oversight are about.
const (
	ObjectAccessReview  ObjectKind = "access_review"
	ObjectRegisterEntry ObjectKind = "register_entry"
)

// The actions of oversight.
var (
	AccessReviewed         = action("access_reviewed")
	RegisterEntryFiled     = action("register_entry_filed")
	RegisterEntryViewed    = action("register_entry_viewed")
	RegisterEntryWithdrawn = action("register_entry_withdrawn")
)

var oversightFacts = []Fact{{"topic", ShapeMessage}, {"review_by", ShapeDay}, {"next_due_on", ShapeDay}}
