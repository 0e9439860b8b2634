package access

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// offerDays is how long after its last try a refused address is still offered.
const offerDays = 30

// KnownAddresses is what is stored of one client's addresses.
type KnownAddresses []models.Address

// AddressesOf returns what is stored of a client's addresses, the latest refused first.
func AddressesOf(db *gorm.DB, client models.ClientRef) (KnownAddresses, error) {
	query := db.Where("partner_id = ? and mode = ?", client.PartnerID, client.Mode).
		Where("client_name = ?", client.Name).
		Order("refused_at desc, entry")
	known, err := store.All[models.Address](query)
	if err != nil {
		return nil, fmt.Errorf("reading a client's addresses: %w", err)
	}
	return known, nil
}

// Describe returns what is known of each entry of a list.
func (known KnownAddresses) Describe(list models.Whitelist) []models.Address {
	byEntry := map[string]models.Address{}
	for _, address := range known {
		byEntry[address.Entry] = address
	}
	var described []models.Address
	for _, entry := range list.Entries() {
		address := byEntry[entry]
		address.Entry = entry
		described = append(described, address)
	}
	return described
}

// Offered returns the refused addresses that nobody has dismissed, and that allowed
// does not hold.
func (known KnownAddresses) Offered(allowed models.Whitelist, now time.Time) []models.Address {
	return slices.DeleteFunc(slices.Clone(known), func(address models.Address) bool {
		from, _ := netip.ParseAddr(address.Entry) // a range has never been refused
		isOld := address.RefusedAt.Before(now.AddDate(0, 0, -offerDays))
		return isOld || address.Dismissed || allowed.Allows(from)
	})
}

// AddressNote is what someone has said of some entries.
type AddressNote struct {
	Entries   models.Whitelist
	Label     *string // nil keeps the one that each has
	Dismissed bool    // so they are not offered again
}

const upsertAddress = `
	insert into client_addresses as a (partner_id, mode, client_name, entry, label, dismissed)
	select $1, $2, $3, unnest($4::text[]), coalesce($5, ''), $6
	on conflict (partner_id, mode, client_name, entry)
	do update set dismissed = $6, label = coalesce($5, a.label)`

// Store keeps the note with a client's addresses.
func (n AddressNote) Store(tx *store.Tx, client models.ClientRef) error {
	entries := n.Entries.Entries()
	err := tx.Run(upsertAddress, client.PartnerID, client.Mode, client.Name, entries, n.Label, n.Dismissed)
	if err != nil {
		return fmt.Errorf("storing what is known of an address: %w", err)
	}
	return nil
}

// AddressInput is about entries of one client's whitelist. Each command reads what it needs.
type AddressInput struct {
	models.Input

	Entries models.Whitelist
	Label   string
	Reason  string
}

// LabelAddress says what an entry is, for whoever must later decide whether it can go.
func (a *Access) LabelAddress(
	ctx context.Context,
	actor models.Actor,
	client models.ClientRef,
	input AddressInput,
) error {
	problems := input.Problems()
	label := models.Read(&problems, "address_label", input.Label, models.ParseAddressLabel)
	note := AddressNote{Entries: input.Entries, Label: &label}
	return a.noteOnAddress(ctx, actor, client, note, problems)
}

// DismissAddress stops offering a refused address.
func (a *Access) DismissAddress(
	ctx context.Context,
	actor models.Actor,
	client models.ClientRef,
	input AddressInput,
) error {
	note := AddressNote{Entries: input.Entries, Dismissed: true}
	return a.noteOnAddress(ctx, actor, client, note, input.Problems())
}

func (a *Access) noteOnAddress(
	ctx context.Context,
	actor models.Actor,
	ref models.ClientRef,
	note AddressNote,
	problems models.Problems,
) error {
	if err := actor.RequireFor(ref.Mode.MayEditAddresses(), ref.PartnerID); err != nil {
		return err
	}
	if err := problems.Err(); err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		client, err := FindClient(tx.DB, ref)
		if err != nil {
			return err
		}
		partner, err := partners.Find(tx.DB, ref.PartnerID)
		if err != nil {
			return err
		}
		action := actionAddressDismissed
		facts := models.Facts{"whitelist_entry": note.Entries.String()}
		if note.Label != nil {
			action = actionAddressLabelled
			facts["address_label"] = *note.Label
		}
		if note.Label != nil && len(note.Entries.Without(client.OwnWhitelist(partner.Dossier))) > 0 {
			return models.ErrAddressGone
		}
		if err := note.Store(tx, ref); err != nil {
			return err
		}
		return audit.Record(tx, models.Event{
			Action:    action,
			Actor:     actor.Agent(),
			Object:    client.Object(),
			PartnerID: ref.PartnerID,
			After:     facts,
		})
	})
}

// ForgetRefusals lets removed entries be offered once more, and only if they call again:
// whoever does so from an address that was taken away may be a thief.
func ForgetRefusals(tx *store.Tx, client models.ClientRef, entries models.Whitelist) error {
	const forget = `
		update client_addresses set refused_at = null, request_id = '', dismissed = false
		where (partner_id, mode, client_name) = ($1, $2, $3) and entry = any($4)`
	if err := tx.Run(forget, client.PartnerID, client.Mode, client.Name, entries.Entries()); err != nil {
		return fmt.Errorf("forgetting an address's refusals: %w", err)
	}
	return nil
}
