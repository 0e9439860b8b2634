package models

import "slices"

// Feature is a part of Gerbang that not every provider uses. The console offers the
// pages of those that are in use, and starts nothing new in the others.
type Feature string

// The features.
const (
	// FeatureTopups is booking top-ups here: balances, upstreams, stuck top-ups,
	// closed days and reconciliation.
	FeatureTopups Feature = "topups"

	// FeatureWallets is the built-in wallet, with consumers' links and their SMS codes.
	FeatureWallets Feature = "wallets"

	// FeatureForwarding is backends that answer services.
	FeatureForwarding Feature = "forwarding"
)

// Refusal says why nothing new can be started in a feature that is not in use.
func (f Feature) Refusal() *Error { return Refuse(Conflict, "unused."+string(f)) }

// Usage says which features a provider uses. The zero value uses them all.
type Usage struct {
	Unused []Feature
	Stored []Feature // those that have records, whether or not they are in use
}

// UnusedFeatures returns the features that these settings leave out.
func UnusedFeatures(services *Catalogue, wallets WalletPolicy) []Feature {
	var unused []Feature
	if !services.BooksTopups() {
		unused = append(unused, FeatureTopups)
	}
	if !services.BooksTopups() || wallets.BuiltInOff {
		unused = append(unused, FeatureWallets)
	}
	if !services.Forwards() {
		unused = append(unused, FeatureForwarding)
	}
	return unused
}

// Uses reports whether a feature is in use. What belongs to none always is.
func (u Usage) Uses(f Feature) bool { return !slices.Contains(u.Unused, f) }

// Retired reports whether a feature is out of use, but has records that can be read.
func (u Usage) Retired(f Feature) bool { return !u.Uses(f) && slices.Contains(u.Stored, f) }

// Offers reports whether partners are told of a service. Those that link wallets
// serve nobody while they are built in and the built-in wallet is off.
func (u Usage) Offers(s OfferedService) bool {
	links := s.Code == ServiceAuthCode || slices.Contains(linkingServices, s.Code)
	if links && s.Destination == BuiltIn {
		return u.Uses(FeatureWallets)
	}
	return s.On()
}
