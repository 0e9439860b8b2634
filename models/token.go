package models

import (
	"slices"
	"strconv"
)

// APIScope is one thing that a token may do as its owner, through the JSON API.
type APIScope string

// The scopes. None approves anything, and none reads a secret.
const (
	ReadPartners     APIScope = "read_partners"
	ReadClients      APIScope = "read_clients"
	ReadKeys         APIScope = "read_keys"
	ReadChanges      APIScope = "read_changes"
	ReadTransactions APIScope = "read_transactions"
	ReadEvents       APIScope = "read_events"
	ProposeDossiers  APIScope = "propose_dossiers"
	ProposeKeys      APIScope = "propose_keys"
	ProposeFundings  APIScope = "propose_fundings"
	SuspendPartners  APIScope = "suspend_partners"
)

// APIScopes lists them all.
var APIScopes = []APIScope{
	ReadPartners,
	ReadClients,
	ReadKeys,
	ReadChanges,
	ReadTransactions,
	ReadEvents,
	ProposeDossiers,
	ProposeKeys,
	ProposeFundings,
	SuspendPartners,
}

// Needs returns what a person must be allowed, to give their token the scope.
func (s APIScope) Needs() Permission {
	switch s {
	case ReadPartners, ReadClients, ReadKeys:
		return ViewPartner
	case ReadChanges:
		return UseConsole
	case ReadTransactions:
		return ListTransactions
	case ReadEvents:
		return ViewAudit
	case ProposeDossiers:
		return EditDossier
	case ProposeKeys:
		return EditKeys
	case ProposeFundings:
		return FundPartner
	case SuspendPartners:
		return SuspendPartner
	}
	return Permission{}
}

// ScopesOpenTo returns the scopes that a person can give a token, at one partner at least.
func ScopesOpenTo(owner Actor) []APIScope {
	isBeyond := func(scope APIScope) bool { return !owner.Can(scope.Needs()) }
	return slices.DeleteFunc(slices.Clone(APIScopes), isBeyond)
}

// Token is the service account through which an actor's command has come.
type Token struct {
	AccountID int64
	Name      string
	PartnerID int64 // of a partner's own account
	Scopes    []APIScope

	// A proposal needs both. The same key, with the same digest, proposes once.
	IdempotencyKey string
	InputDigest    string
}

// ErrPersonOnly refuses a token what no scope gives.
var ErrPersonOnly = Refuse(Forbidden, "error.person_only")

// Within is the first step of a command that a token with the scope may give. Until
// then a token has no permission at all, so every other command refuses it. After
// it, the token has its owner's. It makes no difference to a person.
func (a Actor) Within(scope APIScope) Actor {
	a.withinScope = a.Token != nil && slices.Contains(a.Token.Scopes, scope)
	return a
}

// OutOfScope reports whether the actor is a token that Within has not let in.
func (a Actor) OutOfScope() bool { return a.Token != nil && !a.withinScope }

// RequirePerson refuses a token, whatever its scopes.
func (a Actor) RequirePerson() error {
	if a.Token != nil {
		return ErrPersonOnly
	}
	return nil
}

// Actor returns the account's owner, acting through its token. A partner's account has
// only that partner's seat, wherever else its owner is a PIC.
func (c ServiceCaller) Actor() Actor {
	terms := c.Account.Terms
	owner := c.Account.Owner
	if owner.Role == PartnerUser {
		owner.Seats = Seats{terms.PartnerID: owner.Seats[terms.PartnerID]}
	}
	return Actor{User: owner, Origin: c.Origin, Token: &Token{
		AccountID: c.Account.ID,
		Name:      terms.Name,
		PartnerID: terms.PartnerID,
		Scopes:    terms.Scopes.API,
	}}
}

// AlreadyProposedError answers a proposal that repeats an earlier one, key and input.
type AlreadyProposedError struct{ ChangeID int64 }

func (e AlreadyProposedError) Error() string {
	return "already proposed, as change " + strconv.FormatInt(e.ChangeID, 10)
}
