package models

// ProviderKind is who answers a provider's services, as it said at the first start.
type ProviderKind string

// The kinds of provider.
const (
	TopupProvider      ProviderKind = "books_topups"
	ForwardingProvider ProviderKind = "own_systems"
	MixedProvider      ProviderKind = "topups_and_own_systems"
)

// ProviderKinds lists them all.
var ProviderKinds = []ProviderKind{TopupProvider, ForwardingProvider, MixedProvider}

// BooksTopups reports whether such a provider starts with top-ups built in.
func (k ProviderKind) BooksTopups() bool { return k != ForwardingProvider }

// Forwards reports whether such a provider has systems of its own to forward to.
func (k ProviderKind) Forwards() bool { return k == ForwardingProvider || k == MixedProvider }

// FirstStart is how far a new provider has come. It is zero once a partner has been
// approved or granted a sandbox.
type FirstStart struct {
	AsksKind bool
	Kind     ProviderKind // empty until an admin has answered
}

var providerFacts = []Fact{
	{"provider_kind", ShapeTerms},
	{"built_in_wallet", ShapeTerms},
}
