package access

import (
	"encoding/json"
	"errors"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// provisional returns the settings of a sandbox that was granted before approval, if there is one.
func provisional(db *gorm.DB, partnerID int64) (settings models.Dossier, granted bool, err error) {
	var stored []string
	if err := db.Raw(`select provisional::text from partners where id = ? and provisional is not null`, partnerID).Scan(&stored).Error; err != nil || len(stored) == 0 {
		return settings, false, err
	}
	return settings, true, json.Unmarshal([]byte(stored[0]), &settings)
}

// GrantSandbox gives an applicant a sandbox client that runs on settings until its dossier is approved, and mails it
// a key package. Granting it again puts newer settings and another key in force, with a new package.
func (a *Access) GrantSandbox(tx *store.Tx, by models.Agent, applicant models.Partner, settings models.Dossier, key models.Key) error {
	encoded, err := json.Marshal(settings)
	if err != nil {
		return err
	}
	applicant.Dossier = settings
	err = errors.Join(
		tx.Run(`update partners set provisional = $1 where id = $2`, encoded, applicant.ID),
		audit.Record(tx, models.Event{
			Action: models.SandboxGranted, Actor: by, Object: applicant.Object(), PartnerID: applicant.ID,
			After: models.Facts{"whitelist": settings.Connection.Whitelist.String(), "services": models.Join(settings.Connection.Services), "fingerprint": key.Fingerprint},
		}),
	)
	if err != nil {
		return err
	}
	client, err := FindClient(tx.DB, applicant.ID, models.Sandbox)
	if errors.Is(err, models.ErrNotFound) {
		return a.createSandbox(tx, by, applicant, key)
	}
	if err == nil {
		err = useKey(tx, client, key)
	}
	if err != nil {
		return err
	}
	return a.issuePackage(tx, by, applicant, client)
}
