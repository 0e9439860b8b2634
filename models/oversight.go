package models

var oversightFacts []Fact
