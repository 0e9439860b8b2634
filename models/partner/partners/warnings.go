package partners

import (
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Warnings returns what deserves a second look in a dossier. What it keeps from base
// has had one, and would only bury what is new.
func Warnings(
	db *gorm.DB,
	actor models.Actor,
	partnerID int64,
	base, dossier models.Dossier,
	now time.Time,
) ([]*models.Error, error) {
	added := dossier
	added.Connection.Whitelist = dossier.Connection.Whitelist.Without(base.Connection.Whitelist)
	warnings := added.Warnings()
	if signed := dossier.Agreement.SignedOn; signed > models.Day(now) {
		warning := models.Refuse(models.Invalid, "warning.signed_ahead")
		warnings = append(warnings, warning.At("agreement_signed").With("Day", signed))
	}
	ours, err := providerKeysIn(db, dossier)
	if err != nil {
		return nil, err
	}
	warnings = append(warnings, ours...)
	if actor.Role != models.PartnerUser {
		shared, err := duplicates(db, partnerID, dossier)
		if err != nil {
			return nil, err
		}
		warnings = append(warnings, shared...)
	}

	before := base.Form()
	after := dossier.Form()
	return slices.DeleteFunc(warnings, func(warning *models.Error) bool {
		return before[warning.Field] == after[warning.Field]
	}), nil
}

// fieldValue is one of a dossier's fields, by its name.
type fieldValue struct{ name, value string }

// providerKeysIn warns of each key in a dossier that is the provider's own.
func providerKeysIn(db *gorm.DB, dossier models.Dossier) ([]*models.Error, error) {
	fingerprints := []fieldValue{
		{name: "public_key", value: dossier.PublicKey.Fingerprint},
		{name: "pgp_key", value: dossier.PGPKey.Fingerprint},
	}
	var warnings []*models.Error
	for _, field := range fingerprints {
		query := db.Table("provider_keys").Where("fingerprint = ?", field.value)
		ours, err := store.Exists(query)
		if err != nil {
			return nil, fmt.Errorf("looking among the provider's keys: %w", err)
		}
		if ours {
			warning := models.Refuse(models.Invalid, "warning.providers_key")
			warnings = append(warnings, warning.At(field.name))
		}
	}
	return warnings, nil
}

// duplicates names the other partners that have a dossier's NPWP, NIB or bank account.
func duplicates(db *gorm.DB, partnerID int64, dossier models.Dossier) ([]*models.Error, error) {
	const maxNamed = 5
	var own models.Partner
	own.Identify(dossier)
	// Each of these fields has a column of the same name.
	numbers := []fieldValue{
		{name: "npwp", value: own.NPWP},
		{name: "nib", value: own.NIB},
		{name: "bank_account", value: own.BankAccount},
	}
	var warnings []*models.Error
	for _, field := range numbers {
		query := db.Table("partners").
			Where(field.name+" = nullif(?, '') and id <> ?", field.value, partnerID).
			Limit(maxNamed)
		var names []string
		if err := query.Pluck("name", &names).Error; err != nil {
			return nil, fmt.Errorf("finding partners with the same %s: %w", field.name, err)
		}
		for _, name := range names {
			warning := models.Refuse(models.Invalid, "warning.duplicate")
			warnings = append(warnings, warning.At(field.name).With("Partner", name))
		}
	}
	return warnings, nil
}
