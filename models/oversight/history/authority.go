package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Authority returns the key that signed a transaction's first call, the whitelist
// entry that let it in, the route that it took, and who approved each.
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
		if err := h.addTransaction(tx, &a, reference); err != nil {
			return err
		}
		if err := addCredentials(tx, &a); err != nil {
			return err
		}
		if err := addTerms(tx, &a); err != nil {
			return err
		}
		if err := h.addRoute(tx, &a); err != nil {
			return err
		}
		return h.addAdmission(tx, &a)
	})
	if err != nil {
		return models.Authority{}, err
	}
	return a, nil
}

// addTransaction reads and verifies the transaction, and the event that made it.
func (h *History) addTransaction(tx *store.Tx, a *models.Authority, reference string) error {
	transaction, err := findTransaction(tx, reference)
	if err != nil {
		return err
	}
	if err := verifyPartner(tx, transaction.PartnerID); err != nil {
		return err
	}
	kind := transaction.Object().Kind
	if err := h.log.VerifyEvents(tx, aboutObject, reference, kind); err != nil {
		return err
	}
	first := tx.Table("audit_events").
		Where(aboutObject+" and actor_role = 'client'", reference, kind).
		Order("at, id")
	if transaction.Forwarded {
		first = first.Where("action in ('transaction_forwarded', 'transaction_refused')")
	}
	event, err := store.One[models.Event](first)
	if err != nil {
		return err
	}
	a.Transaction = transaction
	a.Event = event
	return h.compareWithEvent(transaction, event)
}

const aboutObject = "object_id = ? and object_kind = ?"

func findTransaction(tx *store.Tx, reference string) (models.Transaction, error) {
	const columns = "*, (select name from partners where id = partner_id) as partner_name"
	topup, err := store.One[models.Topup](tx.Select(columns).Where("reference = ?", reference))
	if !errors.Is(err, models.ErrNotFound) {
		return topup.Transaction(), err
	}
	query := tx.Select(columns).Where("reference = ?", reference)
	forwarded, err := store.One[models.ForwardedTransaction](query)
	return forwarded.Transaction(), err
}

func addCredentials(tx *store.Tx, a *models.Authority) error {
	ofClient := store.If("client_id = ?", a.Transaction.ClientID)
	credentials, err := readCredentials(tx, a.Transaction.PartnerID, ofClient)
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
		Where("partner_id = ? and version <= ?", a.Transaction.PartnerID, a.Transaction.DossierVersion).
		Where("change_id is not null"). // a version with none has only lost an address
		Order("version desc")
	version, err := firstOrZero[models.DossierVersion](query)
	if err != nil {
		return fmt.Errorf("finding the transaction's dossier: %w", err)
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
	all, err := readAdmissions(tx, address, a.Transaction.PartnerID)
	if err != nil {
		return err
	}
	version := a.Transaction.DossierVersion
	client := a.Signer.ClientName
	if a.Transaction.Mode == models.Sandbox {
		client = "" // a sandbox may be called from the first live client's addresses
	}
	inForce := slices.DeleteFunc(all, func(entry models.Admission) bool {
		ended := entry.UntilVersion != 0 && entry.UntilVersion <= version
		return entry.ClientName != client || entry.Version > version || ended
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
	if err := h.log.VerifyEvents(tx, setBefore, a.Transaction.PartnerID, a.Event.ID); err != nil {
		return err
	}
	latest := tx.Table("audit_events").
		Where(setBefore, a.Transaction.PartnerID, a.Event.ID).
		Where("action = 'sandbox_granted' or object_name = ?", a.Signer.ClientPublicID).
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

// compareWithEvent checks what Authority takes from a transaction's row, which has no
// seal, against the event that made it.
func (h *History) compareWithEvent(t models.Transaction, event models.Event) error {
	matches := map[string]bool{
		"mode":            string(t.Mode) == event.After["mode"],
		"client_id":       t.ClientID == event.Actor.ID,
		"partner_id":      t.PartnerID == event.PartnerID,
		"dossier_version": strconv.Itoa(t.DossierVersion) == event.After["version"],
	}
	amount, amountLogged := event.After["amount"]
	kind := models.FaultTopupEdited
	table := "topups"
	if t.Forwarded {
		kind = models.FaultTransaction
		table = "forwarded_transactions"
		matches["amount"] = !amountLogged || t.Amount.String() == amount
		matches["amount_read"] = t.AmountRead == amountLogged
		matches["service"] = string(t.Service) == event.After["service"]
		matches["backend"] = t.Backend == event.After["backend"]
	} else {
		matches["net"] = t.Amount.String() == amount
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
	h.db.ReportTampering(models.NewFault(kind, t.Reference, strings.Join(edited, ", ")))
	return models.ErrTampered.With("Record", table+"/"+t.Reference)
}
