package models

// Page is part of a list, newest first. Older and Newer are the cursors of its
// neighbours, or empty where there is none.
type Page[T any] struct {
	Items        []T
	Older, Newer string
	Total        int64 // of all pages; only the first page of an export has it
}

// MaxFound is the most results of one kind that a search returns.
const MaxFound = 20

// Found is what a search has turned up.
type Found struct {
	Partners     []Partner
	People       []User
	Wallets      []Wallet
	Transactions []Transaction
	Cases        []Case
	Requests     []APIRequest

	Customer string // whose transactions those are, if a number was sought
	Address  string // if one was sought, by someone who may ask the audit log about it
}

// Count returns how many things there are.
func (f Found) Count() int {
	return len(f.Partners) + len(f.People) + len(f.Wallets) +
		len(f.Transactions) + len(f.Cases) + len(f.Requests)
}
