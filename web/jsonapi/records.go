package jsonapi

import (
	"cmp"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// Each record names what leaves Gerbang, so a new field of a model stays in.

type object struct {
	Kind models.ObjectKind `json:"kind"`
	ID   string            `json:"id"`
	Name string            `json:"name"`
}

type partner struct {
	ID          int64                `json:"id"`
	Name        string               `json:"name"`
	Status      models.PartnerStatus `json:"status"`
	StatusSince time.Time            `json:"status_since"`
	Channel     models.Channel       `json:"channel"`
	Version     int                  `json:"version"`
	CreatedAt   time.Time            `json:"created_at"`
	Dossier     models.Form          `json:"dossier,omitzero"`
}

func partnerOf(p models.Partner) partner {
	return partner{
		ID:          p.ID,
		Name:        p.Name,
		Status:      p.Status,
		StatusSince: p.StatusSince.UTC(),
		Channel:     p.Channel,
		Version:     p.Version,
		CreatedAt:   p.CreatedAt.UTC(),
	}
}

type client struct {
	ClientID  string              `json:"client_id"`
	PartnerID int64               `json:"partner_id"`
	Name      string              `json:"name"`
	Mode      models.Mode         `json:"mode"`
	Status    models.ClientStatus `json:"status"`
	CreatedAt time.Time           `json:"created_at"`
}

func clientOf(c models.Client) client {
	return client{
		ClientID:  c.PublicID,
		PartnerID: c.PartnerID,
		Name:      c.Name,
		Mode:      c.Mode,
		Status:    cmp.Or(c.Status, "working"),
		CreatedAt: c.CreatedAt.UTC(),
	}
}

type key struct {
	ID          int64                 `json:"id"`
	Kind        models.CredentialKind `json:"credential"`
	Fingerprint string                `json:"fingerprint"`
	ClientID    string                `json:"client_id"`
	PartnerID   int64                 `json:"partner_id"`
	Mode        models.Mode           `json:"mode"`
	CreatedAt   time.Time             `json:"created_at"`
	LastUsedAt  time.Time             `json:"last_used_at,omitzero"`
	ExpiresAt   time.Time             `json:"expires_at,omitzero"`
	Ending      models.Ending         `json:"ending,omitzero"`
}

func keyOf(c models.Credential) key {
	end, why := c.End()
	return key{
		ID:          c.ID,
		Kind:        c.Kind,
		Fingerprint: c.Fingerprint,
		ClientID:    c.ClientPublicID,
		PartnerID:   c.PartnerID,
		Mode:        c.Mode,
		CreatedAt:   c.CreatedAt.UTC(),
		LastUsedAt:  c.LastUsedAt.UTC(),
		ExpiresAt:   end.UTC(),
		Ending:      why,
	}
}

type change struct {
	ID         int64               `json:"id"`
	Kind       models.ChangeKind   `json:"kind"`
	Status     models.ChangeStatus `json:"status"`
	PartnerID  int64               `json:"partner_id,omitzero"`
	Subject    object              `json:"subject"`
	Reason     string              `json:"reason,omitzero"`
	ProposedBy string              `json:"proposed_by"`
	ProposedAt time.Time           `json:"proposed_at"`
	DecidedBy  string              `json:"decided_by,omitzero"`
	DecidedAt  time.Time           `json:"decided_at,omitzero"`
	Note       string              `json:"note,omitzero"`
	Message    string              `json:"message,omitzero"`
	Before     models.Facts        `json:"before,omitzero"`
	After      models.Facts        `json:"after,omitzero"`
}

func changeOf(c models.Change) change {
	return change{
		ID:         c.ID,
		Kind:       c.Kind,
		Status:     c.Status,
		PartnerID:  c.PartnerID,
		Subject:    object(c.Subject),
		Reason:     c.Reason,
		ProposedBy: c.ProposerName,
		ProposedAt: c.ProposedAt.UTC(),
		DecidedBy:  c.DeciderName,
		DecidedAt:  c.DecidedAt.UTC(),
		Note:       c.Note,
		Message:    c.Message,
	}
}

type transaction struct {
	Reference        string                   `json:"reference"`
	PartnerReference string                   `json:"partner_reference"`
	ExternalID       string                   `json:"external_id"`
	PartnerID        int64                    `json:"partner_id"`
	Mode             models.Mode              `json:"mode"`
	Service          models.Service           `json:"service"`
	Customer         string                   `json:"customer,omitzero"`
	Amount           string                   `json:"amount,omitzero"`
	Fee              string                   `json:"fee,omitzero"`
	Status           models.TransactionStatus `json:"status"`
	Cause            string                   `json:"cause,omitzero"`
	ResponseCode     string                   `json:"response_code,omitzero"`
	Wallet           string                   `json:"wallet,omitzero"`
	WalletReference  string                   `json:"wallet_reference,omitzero"`
	Backend          string                   `json:"backend,omitzero"`
	BackendReference string                   `json:"backend_reference,omitzero"`
	CreatedAt        time.Time                `json:"created_at"`
}

func transactionOf(t models.Transaction) transaction {
	shown := transaction{
		Reference:        t.Reference,
		PartnerReference: t.PartnerReference,
		ExternalID:       t.ExternalID,
		PartnerID:        t.PartnerID,
		Mode:             t.Mode,
		Service:          t.Service,
		Customer:         t.Customer,
		Status:           t.Status,
		Cause:            t.Cause,
		ResponseCode:     t.ResponseCode,
		Wallet:           t.Wallet,
		WalletReference:  t.WalletReference,
		Backend:          t.Backend,
		BackendReference: t.BackendReference,
		CreatedAt:        t.CreatedAt.UTC(),
	}
	if t.AmountRead {
		shown.Amount = t.Amount.String()
	}
	if !t.Forwarded {
		shown.Fee = t.FeeCharged().String()
	}
	return shown
}

type event struct {
	ID        int64         `json:"id"`
	At        time.Time     `json:"at"`
	Action    models.Action `json:"action"`
	ActorID   int64         `json:"actor_id,omitzero"`
	ActorName string        `json:"actor_name"`
	ActorRole string        `json:"actor_role"`
	Address   string        `json:"address,omitzero"`
	RequestID string        `json:"request_id,omitzero"`
	Object    object        `json:"object,omitzero"`
	PartnerID int64         `json:"partner_id,omitzero"`
	ChangeID  int64         `json:"change_id,omitzero"`
	Reason    string        `json:"reason,omitzero"`
	Before    models.Facts  `json:"before,omitzero"`
	After     models.Facts  `json:"after,omitzero"`
	Forged    bool          `json:"forged,omitzero"`
}

func eventOf(e models.Event) event {
	return event{
		ID:        e.ID,
		At:        e.At.UTC(),
		Action:    e.Action,
		ActorID:   e.Actor.ID,
		ActorName: e.Actor.Name,
		ActorRole: e.Actor.Role,
		Address:   e.Actor.Address,
		RequestID: e.Actor.RequestID,
		Object:    object(e.Object),
		PartnerID: e.PartnerID,
		ChangeID:  e.Actor.ChangeID,
		Reason:    e.Reason,
		Before:    e.Before,
		After:     e.After,
		Forged:    e.Forged != nil,
	}
}
