package models

import (
	"maps"
	"slices"
	"time"
)

// DossierEdit is what a change would do to a dossier.
type DossierEdit struct{ Base, Proposed Dossier }

// On returns what the edit makes of a dossier that may have moved on from its base. It
// also names the fields that clash: those to which both have given another value, and
// those that the two would leave invalid together. Then the result must not be used.
func (e DossierEdit) On(current Dossier) (merged Dossier, clashes []string) {
	merged, clashes = e.fieldsOn(current, FieldsWith(e.Base.Extra, e.Proposed.Extra))
	merged.Documents = MergeLists(e.Base.Documents, e.Proposed.Documents, current.Documents)
	for _, client := range e.Proposed.Clients {
		ofClient := DossierEdit{Base: e.Base.For(client.Name), Proposed: e.Proposed.For(client.Name)}
		view, clashing := ofClient.fieldsOn(current.For(client.Name), ClientFields)
		merged = merged.With(client.Name, view)
		clashes = append(clashes, clashing...)
	}

	known := slices.Concat(clashes, current.invalidFields(), e.Proposed.invalidFields())
	for _, name := range merged.invalidFields() {
		if !slices.Contains(known, name) {
			clashes = append(clashes, name)
		}
	}
	return merged, clashes
}

func (e DossierEdit) fieldsOn(current Dossier, fields []Field) (Dossier, []string) {
	merged := current
	var clashes []string
	for _, field := range fields {
		if field.sameIn(e.Base, e.Proposed) || field.sameIn(current, e.Proposed) {
			continue
		}
		// A bank, a number and a holder name one account, which someone must have seen whole.
		accountMoved := field.Section == SectionBank && e.Base.Account != current.Account
		switch {
		case field.Name == "whitelist": // each entry stands alone
			merged.Connection.Whitelist = MergeLists(
				e.Base.Connection.Whitelist,
				e.Proposed.Connection.Whitelist,
				current.Connection.Whitelist,
			)
		case field.sameIn(e.Base, current) && !accountMoved:
			field.copy(&merged, e.Proposed)
		default:
			clashes = append(clashes, field.Name)
		}
	}
	return merged, clashes
}

// MergeLists returns current with what proposed adds to base, and without what it removes.
func MergeLists[L ~[]T, T comparable](base, proposed, current L) L {
	if slices.Equal(base, current) {
		return proposed
	}
	merged := slices.DeleteFunc(slices.Clone(current), func(item T) bool {
		return slices.Contains(base, item) && !slices.Contains(proposed, item)
	})
	for _, item := range proposed {
		if !slices.Contains(base, item) && !slices.Contains(merged, item) {
			merged = append(merged, item)
		}
	}
	return merged
}

func (f Field) sameIn(a, b Dossier) bool { return maps.Equal(f.form(a), f.form(b)) }

// invalidFields names the fields that a form would refuse, for any of the clients.
func (d Dossier) invalidFields() []string {
	var names []string
	for _, client := range d.ClientNames() {
		view := d.For(client)
		_, err := view.Edit(view.Form(), AnyField, time.Time{})
		for _, refusal := range Refusals(err) {
			field, _ := FieldOf(refusal.Field)
			names = append(names, field.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Differing names the fields in which two dossiers differ, for any of the clients.
func (d Dossier) Differing(other Dossier) []string {
	var names []string
	clients := slices.Concat(d.ClientNames(), other.ClientNames())
	for _, field := range FieldsWith(d.Extra, other.Extra) {
		differsFor := func(name string) bool { return !field.sameIn(d.For(name), other.For(name)) }
		if slices.ContainsFunc(clients, differsFor) {
			names = append(names, field.Name)
		}
	}
	if !slices.Equal(d.Documents, other.Documents) {
		names = append(names, "documents")
	}
	return names
}

// WithinWhitelistsOf returns the dossier without the whitelist entries that other lacks.
func (d Dossier) WithinWhitelistsOf(other Dossier) Dossier {
	for _, name := range d.ClientNames() {
		view := d.For(name)
		listed := view.Connection.Whitelist
		view.Connection.Whitelist = listed.Without(listed.Without(other.For(name).Connection.Whitelist))
		d = d.With(name, view)
	}
	return d
}
