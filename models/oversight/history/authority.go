package history

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Authority returns the key that signed a top-up, the whitelist entry that let it
// in, and who approved each.
func (h *History) Authority(
	ctx context.Context,
	actor models.Actor,
	reference string,
) (models.Authority, error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return models.Authority{}, err
	}
	var a models.Authority
	err := h.db.Snapshot(ctx, func(tx *store.Tx) error {
		if err := h.addTopup(tx, &a, reference); err != nil {
			return err
		}
		if err := addCredentials(tx, &a); err != nil {
			return err
		}
		if err := addTerms(tx, &a); err != nil {
			return err
		}
		return h.addAdmission(tx, &a)
	})
	if err != nil {
		return models.Authority{}, err
	}
	return a, nil
}

// addTopup reads and verifies the top-up, and the event that made it.
func (h *History) addTopup(tx *store.Tx, a *models.Authority, reference string) error {
	const columns = "*, (select name from partners where id = partner_id) as partner_name"
	topup, err := store.One[models.Topup](tx.Select(columns).Where("reference = ?", reference))
	if err != nil {
		return err
	}
	if err := verifyPartner(tx, topup.PartnerID); err != nil {
		return err
	}
	const aboutTopup = "object_id = ? and object_kind = 'topup'"
	if err := h.log.VerifyEvents(tx, aboutTopup, reference); err != nil {
		return err
	}
	byClient := tx.Table("audit_events").Where(aboutTopup+" and actor_role = 'client'", reference)
	event, err := store.One[models.Event](byClient)
	if err != nil {
		return err
	}
	a.Topup = topup
	a.Event = event
	return h.compareWithEvent(topup, event)
}

func addCredentials(tx *store.Tx, a *models.Authority) error {
	ofClient := store.If("client_id = ?", a.Topup.ClientID)
	credentials, err := readCredentials(tx, a.Topup.PartnerID, ofClient)
	if err != nil {
		return err
	}
	for _, credential := range credentials {
		switch credential.Short() {
		case a.Event.After["signer"]:
			a.Signer = credential
		case a.Event.After["token_key"]:
			a.TokenKey = credential
		}
	}
	return nil
}

func addTerms(tx *store.Tx, a *models.Authority) error {
	query := tx.Table("dossiers").
		Select("change_id").
		Where("partner_id = ? and version = ?", a.Topup.PartnerID, a.Topup.DossierVersion)
	version, err := firstOrZero[models.DossierVersion](query)
	if err != nil {
		return fmt.Errorf("finding the top-up's dossier: %w", err)
	}
	a.Terms, err = readChange(tx, version.ChangeID)
	return err
}

// addAdmission finds the narrowest entry that held the caller's address at the time.
func (h *History) addAdmission(tx *store.Tx, a *models.Authority) error {
	address, _ := netip.ParseAddr(a.Event.Actor.Address)
	if !address.IsValid() {
		return nil
	}
	all, err := readAdmissions(tx, address, a.Topup.PartnerID)
	if err != nil {
		return err
	}
	version := a.Topup.DossierVersion
	inForce := slices.DeleteFunc(all, func(entry models.Admission) bool {
		ended := entry.UntilVersion != 0 && entry.UntilVersion <= version
		return entry.Version > version || ended
	})
	if len(inForce) == 0 {
		return h.addSandboxEvent(tx, a, address)
	}
	a.Admission = slices.MaxFunc(inForce, func(x, y models.Admission) int {
		return cmp.Compare(x.Width(), y.Width())
	})
	return nil
}

// addSandboxEvent finds the event that let an address in where no dossier did.
func (h *History) addSandboxEvent(tx *store.Tx, a *models.Authority, address netip.Addr) error {
	const setBefore = "action in ('sandbox_addresses_set', 'sandbox_granted') " +
		"and partner_id = ? and id < ?"
	if err := h.log.VerifyEvents(tx, setBefore, a.Topup.PartnerID, a.Event.ID); err != nil {
		return err
	}
	latest := tx.Table("audit_events").
		Where(setBefore, a.Topup.PartnerID, a.Event.ID).
		Select("distinct on (action) *").
		Order("action, id desc")
	events, err := store.All[models.Event](latest)
	if err != nil {
		return fmt.Errorf("finding the sandbox's addresses: %w", err)
	}
	for _, event := range events {
		listed, _ := models.ParseWhitelist(event.After["addresses"] + event.After["whitelist"])
		if listed.Allows(address) {
			a.SandboxEvent = event
		}
	}
	return nil
}

// compareWithEvent checks what Authority takes from a top-up's row, which has no
// seal, against the event that made it.
func (h *History) compareWithEvent(topup models.Topup, event models.Event) error {
	matches := map[string]bool{
		"net":             topup.Net.String() == event.After["amount"],
		"mode":            string(topup.Mode) == event.After["mode"],
		"client_id":       topup.ClientID == event.Actor.ID,
		"partner_id":      topup.PartnerID == event.PartnerID,
		"dossier_version": strconv.Itoa(topup.DossierVersion) == event.After["version"],
	}
	var edited []string
	for column, same := range matches {
		if !same {
			edited = append(edited, column)
		}
	}
	if len(edited) == 0 {
		return nil
	}
	slices.Sort(edited)
	fault := models.NewFault(models.FaultTopupEdited, topup.Reference, strings.Join(edited, ", "))
	h.db.ReportTampering(fault)
	return models.ErrTampered.With("Record", "topups/"+topup.Reference)
}
