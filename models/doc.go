// Package models holds Gerbang's nouns: plain types and their rules, with no I/O.
// The packages below this directory store them, and the views show them.
package models
