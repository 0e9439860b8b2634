package models

// Page is part of a list, newest first. Older and Newer are the cursors of its neighbours, or empty where there is none.
type Page[T any] struct {
	Items        []T
	Older, Newer string
}
