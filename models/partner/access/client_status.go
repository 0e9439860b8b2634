package access

import (
	"fmt"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// ErrClientEnded refuses to do anything more with a client that has been ended.
var ErrClientEnded = models.Refuse(models.Conflict, "error.client_ended")

var statusActions = map[models.ClientStatus]models.Action{
	models.ClientWorking:   actionClientResumed,
	models.ClientSuspended: actionClientSuspended,
	models.ClientEnded:     actionClientEnded,
}

// SetStatus suspends, resumes or ends one client, and mails its partner's people. The
// caller has checked who asks.
func (a *Access) SetStatus(
	tx *store.Tx,
	by models.Agent,
	client models.Client,
	status models.ClientStatus,
	reason string,
) error {
	if client.Ended() {
		return ErrClientEnded
	}
	if client.Status == status {
		return models.Refuse(models.Conflict, "error.client_status")
	}
	if status == models.ClientEnded {
		if err := endClient(tx, by, client); err != nil {
			return err
		}
	}
	err := clientTable.Edit(tx, client.ID, func(stored *models.Client) { stored.Status = status })
	if err != nil {
		return fmt.Errorf("storing the client's status: %w", err)
	}
	err = audit.Record(tx, models.Event{
		Action:    statusActions[status],
		Actor:     by,
		Object:    client.Object(),
		PartnerID: client.PartnerID,
		Reason:    reason,
	})
	if err != nil {
		return err
	}
	partner, err := partners.Find(tx.DB, client.PartnerID)
	if err != nil {
		return err
	}
	return a.users.NotifyPICs(tx, partner, models.ViewPartner, mail.ClientStatus, map[string]string{
		"ClientID": client.PublicID,
		"Client":   client.Name,
		"Status":   string(status),
	})
}

// endClient retires the keys and secrets of a client that is not the last of its mode.
func endClient(tx *store.Tx, by models.Agent, client models.Client) error {
	all, err := ClientsOf(tx.DB, client.PartnerID)
	if err != nil {
		return err
	}
	remains := func(other models.Client) bool {
		return other.ID != client.ID && other.Mode == client.Mode && !other.Ended()
	}
	if !slices.ContainsFunc(all, remains) {
		return models.Refuse(models.Conflict, "error.last_client")
	}
	for _, kind := range models.CredentialKinds {
		live, err := liveOf(tx.DB, client.ID, kind, tx.Now)
		if err != nil {
			return err
		}
		for _, credential := range live {
			if err := endCredential(tx, by, credential, models.Retired, ""); err != nil {
				return err
			}
		}
	}
	return nil
}
