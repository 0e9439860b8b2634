package partners

import (
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Warnings returns what deserves a second look in a dossier. What it keeps from base has had one, and would only bury what is new.
func Warnings(
	db *gorm.DB,
	actor models.Actor,
	partnerID int64,
	base, dossier models.Dossier,
	now time.Time,
) (warnings []*models.Error, err error) {
	added := dossier
	added.Connection.Whitelist = dossier.Connection.Whitelist.Without(base.Connection.Whitelist)
	warnings = added.Warnings()
	if signed := dossier.Agreement.SignedOn; signed > models.Day(now) {
		warnings = append(
			warnings,
			models.Refuse(models.Invalid, "warning.signed_ahead").
				At("agreement_signed").
				With("Day", signed),
		)
	}
	for _, key := range [][2]string{{"public_key", dossier.PublicKey.Fingerprint}, {"pgp_key", dossier.PGPKey.Fingerprint}} {
		ours, keyErr := store.Exists(db.Table("provider_keys").Where("fingerprint = ?", key[1]))
		if err = errors.Join(err, keyErr); ours {
			warnings = append(
				warnings,
				models.Refuse(models.Invalid, "warning.providers_key").At(key[0]),
			)
		}
	}
	if actor.Role != models.PartnerUser {
		shared, sharedErr := duplicates(db, partnerID, dossier)
		warnings, err = append(warnings, shared...), errors.Join(err, sharedErr)
	}
	before, after := base.Form(), dossier.Form()
	return slices.DeleteFunc(
		warnings,
		func(warning *models.Error) bool { return before[warning.Field] == after[warning.Field] },
	), err
}

// duplicates names the other partners that have a dossier's NPWP, NIB or bank account.
func duplicates(
	db *gorm.DB,
	partnerID int64,
	dossier models.Dossier,
) (warnings []*models.Error, err error) {
	var own models.Partner
	own.Identify(dossier)
	for _, number := range [][2]string{{"npwp", own.NPWP}, {"nib", own.NIB}, {"bank_account", own.BankAccount}} {
		var names []string
		if err := db.Table("partners").
			Where(number[0]+" = nullif(?, '') and id <> ?", number[1], partnerID).
			Limit(5).
			Pluck("name", &names).
			Error; err != nil {
			return nil, err
		}
		for _, name := range names {
			warnings = append(
				warnings,
				models.Refuse(models.Invalid, "warning.duplicate").
					At(number[0]).
					With("Partner", name),
			)
		}
	}
	return warnings, nil
}
