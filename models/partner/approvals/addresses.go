package approvals

import (
	"context"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Addresses returns where each of a partner's working clients may call from, with what is
// proposed and what has been refused.
func (a *Approvals) Addresses(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) ([]models.ClientAddresses, error) {
	clients, err := a.access.Clients(ctx, actor, partner.ID)
	if err != nil {
		return nil, err
	}
	db := a.db.Session(ctx)
	var all []models.ClientAddresses
	for _, client := range slices.DeleteFunc(clients, models.Client.Ended) {
		known, err := access.AddressesOf(db, client.Ref())
		if err != nil {
			return nil, err
		}
		proposed, err := proposedAddresses(db, partner, client, known)
		if err != nil {
			return nil, err
		}
		allowed := slices.Concat(partner.For(client).Dossier.Connection.Whitelist, client.Addresses)
		refused := slices.DeleteFunc(known.Offered(allowed, a.db.Now()), func(r models.Address) bool {
			return slices.ContainsFunc(proposed, func(p models.Address) bool { return p.Entry == r.Entry })
		})
		all = append(all, models.ClientAddresses{
			Client:   client,
			Listed:   known.Describe(client.OwnWhitelist(partner.Dossier)),
			Proposed: proposed,
			Refused:  refused,
		})
	}
	return all, nil
}

// proposedAddresses returns the entries that open changes would give a client.
func proposedAddresses(
	db *gorm.DB,
	partner models.Partner,
	client models.Client,
	known access.KnownAddresses,
) ([]models.Address, error) {
	if client.Mode == models.Sandbox {
		return nil, nil
	}
	query := db.Where(isOpen).
		Where("partner_id = ? and kind = ?", partner.ID, models.ChangeDossier).
		Where("before->>'whitelist' <> after->>'whitelist'").
		Where("coalesce(after->>'client_name', '') = ?", client.Name)
	open, err := changeTable.All(query.Order("id"))
	if err != nil {
		return nil, fmt.Errorf("finding the changes of a whitelist: %w", err)
	}
	var proposed []models.Address
	for _, c := range open {
		merge, err := c.mergeInto(db, partner.Dossier)
		if err != nil {
			return nil, err
		}
		added := merge.result.For(client.Name).Connection.Whitelist.Without(client.OwnWhitelist(partner.Dossier))
		for _, address := range known.Describe(added) {
			address.ChangeID = c.ID
			proposed = append(proposed, address)
		}
	}
	return proposed, nil
}

// ProposeAddress asks for more entries on a live client's whitelist. It is an edit of the
// dossier, so its effect is adoptDossier.
func (a *Approvals) ProposeAddress(
	ctx context.Context,
	actor models.Actor,
	ref models.ClientRef,
	input access.AddressInput,
) (int64, error) {
	actor = actor.Within(models.ProposeDossiers)
	if err := actor.RequireFor(models.EditNetwork, ref.PartnerID); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, client, err := liveClient(tx, ref.PartnerID, ref.Name)
		if err != nil {
			return Proposal{}, err
		}
		problems := input.Problems()
		view := partner.Dossier.For(ref.Name)
		longer, label, err := addEntries(tx, &problems, partner, client, input)
		if err != nil {
			return Proposal{}, err
		}
		view.Connection.Whitelist = longer
		c, err := a.draftView(tx, actor, partner, ref.Name, view, input.Reason, problems)
		if err != nil {
			return Proposal{}, err
		}
		c.After["whitelist_entry"] = input.Entries.String()
		if label != "" {
			c.After["address_label"] = label
		}
		return c, nil
	})
}

// AddSandboxAddress lets a sandbox be called from more entries, at once.
func (a *Approvals) AddSandboxAddress(
	ctx context.Context,
	actor models.Actor,
	ref models.ClientRef,
	input access.AddressInput,
) error {
	if err := actor.RequireFor(models.ManageSandbox, ref.PartnerID); err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		partner, client, err := access.FindSandbox(tx.DB, ref.PartnerID, ref.Name)
		if err != nil {
			return err
		}
		problems := input.Problems()
		longer, _, err := addEntries(tx, &problems, partner, client, input)
		if err != nil {
			return err
		}
		if err := problems.Err(); err != nil {
			return err
		}
		return access.SetAddresses(tx, actor, client, longer)
	})
}

// addEntries returns a client's list with the input's entries, and labels those.
func addEntries(
	tx *store.Tx,
	problems *models.Problems,
	partner models.Partner,
	client models.Client,
	input access.AddressInput,
) (longer models.Whitelist, label string, err error) {
	listed := client.OwnWhitelist(partner.Dossier)
	added := slices.DeleteFunc(slices.Clone(input.Entries), listed.Covers)
	if len(input.Entries) > 0 && len(added) == 0 {
		problems.Add("whitelist_entry", models.Refuse(models.Invalid, "error.address_listed"))
	}
	proposed, err := proposedAddresses(tx.DB, partner, client, nil)
	if err != nil {
		return nil, "", err
	}
	for _, address := range proposed {
		if slices.Contains(added.Entries(), address.Entry) {
			refusal := models.Refuse(models.Invalid, "error.address_proposed")
			problems.Add("whitelist_entry", refusal.With("Entry", address.Entry))
		}
	}
	longer = slices.Concat(listed, added)
	problems.Add("whitelist_entry", longer.Check())
	label = models.Read(problems, "address_label", input.Label, models.ParseAddressLabel)
	return longer, label, access.AddressNote{Entries: added, Label: &label}.Store(tx, client.Ref())
}

// RemoveAddress takes entries off a client's whitelist at once. A live client's dossier
// gets a version with no change, and keeps at least one entry.
func (a *Approvals) RemoveAddress(
	ctx context.Context,
	actor models.Actor,
	ref models.ClientRef,
	input access.AddressInput,
) error {
	if err := actor.RequireFor(ref.Mode.MayRemoveAddresses(), ref.PartnerID); err != nil {
		return err
	}
	problems := input.Problems()
	parseReason := models.ParseReason
	if ref.Mode == models.Sandbox {
		parseReason = models.Optional(parseReason)
	}
	reason := models.Read(&problems, "reason", input.Reason, parseReason)
	if err := problems.Err(); err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		partner, err := partners.Find(tx.DB, ref.PartnerID)
		if err != nil {
			return err
		}
		client, err := access.FindClient(tx.DB, ref)
		if err != nil {
			return err
		}
		if partner.Ended() || client.Ended() {
			return ErrStage
		}
		listed := client.OwnWhitelist(partner.Dossier)
		if len(input.Entries.Without(listed)) > 0 {
			return models.ErrAddressGone
		}
		if err := recordRemoval(tx, actor, client, input.Entries, reason); err != nil {
			return err
		}
		if ref.Mode == models.Sandbox {
			return access.SetAddresses(tx, actor, client, listed.Without(input.Entries))
		}
		return a.shortenWhitelist(tx, actor, partner, ref.Name, listed.Without(input.Entries))
	})
}

func recordRemoval(
	tx *store.Tx,
	actor models.Actor,
	client models.Client,
	entries models.Whitelist,
	reason string,
) error {
	if err := access.ForgetRefusals(tx, client.Ref(), entries); err != nil {
		return err
	}
	return audit.Record(tx, models.Event{
		Action:    actionAddressRemoved,
		Actor:     actor.Agent(),
		Object:    client.Object(),
		PartnerID: client.PartnerID,
		Reason:    reason,
		After:     models.Facts{"whitelist_entry": entries.String()},
	})
}

func (a *Approvals) shortenWhitelist(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	clientName string,
	shorter models.Whitelist,
) error {
	if len(shorter) == 0 {
		return models.Refuse(models.Conflict, "error.last_address")
	}
	view := partner.Dossier.For(clientName)
	view.Connection.Whitelist = shorter
	next := partner.Dossier.With(clientName, view)
	if _, err := partners.Adopt(tx, actor.Agent(), partner, next); err != nil {
		return err
	}
	told := models.Change{ProposerName: actor.Name, After: models.Facts{"client_name": clientName}}
	if err := a.announce(tx, partner, next, told); err != nil {
		return err
	}
	return a.overtakeMoot(tx, actor.Agent(), partner.ID, next)
}

// overtakeMoot closes the open changes that could not follow a version with no change.
func (a *Approvals) overtakeMoot(
	tx *store.Tx,
	by models.Agent,
	partnerID int64,
	current models.Dossier,
) error {
	query := tx.Where(isOpen).Where("partner_id = ? and kind = ?", partnerID, models.ChangeDossier)
	open, err := changeTable.All(query)
	if err != nil {
		return fmt.Errorf("finding the partner's open changes: %w", err)
	}
	for _, c := range open {
		merge, err := c.mergeInto(tx.DB, current)
		if err != nil {
			return err
		}
		if !merge.isMoot() {
			continue
		}
		c.Obstacle = models.Refuse(models.Conflict, "error.address_removed_since")
		if err := a.close(tx, by, c, models.ChangeOvertaken, ""); err != nil {
			return err
		}
	}
	return nil
}
