package models

// Readers says who will read a text that a member of staff types.
type Readers string

// A text stays among staff unless its field says otherwise.
const (
	StaffOnly       Readers = "staff"
	StaffAndPartner Readers = "partner"
)

// PartlyInternal is a record that a partner's people see, but that also holds
// what staff write for staff. Each forPartner below names what the partner
// gets, so a new field is left out.
type PartlyInternal[T any] interface{ forPartner() T }

// ShownTo returns as much of a record as the actor may read.
func ShownTo[T PartlyInternal[T]](actor Actor, record T) T {
	if actor.Role == PartnerUser {
		return record.forPartner()
	}
	return record
}

// AllShownTo is ShownTo for a list.
func AllShownTo[T PartlyInternal[T]](actor Actor, records []T) []T {
	var shown []T
	for _, record := range records {
		shown = append(shown, ShownTo(actor, record))
	}
	return shown
}

func (p Partner) forPartner() Partner {
	shown := Partner{
		ID:          p.ID,
		Name:        p.Name,
		Status:      p.Status,
		StatusSince: p.StatusSince,
		Channel:     p.Channel,
		ApplicantID: p.ApplicantID,
		Version:     p.Version,
		CreatedAt:   p.CreatedAt,
		Dossier:     p.Dossier,
		Provisional: p.Provisional,
		CompleteBy:  p.CompleteBy,
		NPWP:        p.NPWP,
		NIB:         p.NIB,
		BankAccount: p.BankAccount,
	}
	if p.Status == PartnerReturned { // then it is the officer's message to the applicant
		shown.StatusReason = p.StatusReason
	}
	return shown
}

// ReasonReaders says who reads the reason that staff give for a change of this
// kind. A correction moves the partner's money with no bank transfer, so only
// its reason explains it.
func (k ChangeKind) ReasonReaders() Readers {
	if k == ChangeCorrection {
		return StaffAndPartner
	}
	return StaffOnly
}

// SeenByPartner reports whether any of a partner's people can open the change.
func (c Change) SeenByPartner() bool {
	_, pics := ChangeRules[c.Kind].View.Holders()
	return len(pics) > 0 && c.PartnerID != 0
}

func (c Change) forPartner() Change {
	shown := Change{
		ID:           c.ID,
		Kind:         c.Kind,
		Status:       c.Status,
		PartnerID:    c.PartnerID,
		Subject:      c.Subject,
		Before:       c.Before,
		After:        c.After,
		Warnings:     c.Warnings,
		Barrier:      c.Barrier,
		Documents:    c.Documents,
		Handovers:    c.Handovers,
		Digest:       c.Digest,
		ProposedBy:   c.ProposedBy,
		ProposerName: c.ProposerName,
		ProposedAt:   c.ProposedAt,
		DecidedBy:    c.DecidedBy,
		DeciderName:  c.DeciderName,
		DecidedAt:    c.DecidedAt,
		Message:      c.Message,
	}
	if c.Obstacle != nil && c.Obstacle.Args["Number"] != "" { // which only names another change
		shown.Obstacle = c.Obstacle
	}
	if c.ProposedByPIC || c.Kind.ReasonReaders() == StaffAndPartner {
		shown.Reason = c.Reason
	}
	if c.DecidedByPIC {
		shown.Note = c.Note
	}
	return shown
}

func (e RegisterEntry) forPartner() RegisterEntry {
	return RegisterEntry{
		ID:          e.ID,
		PartnerID:   e.PartnerID,
		PartnerName: e.PartnerName,
		Topic:       e.Topic,
		Title:       e.Title,
		ReviewBy:    e.ReviewBy,
		Status:      e.Status,
		File:        e.File,
		FileName:    e.FileName,
		MediaType:   e.MediaType,
		Size:        e.Size,
		Digest:      e.Digest,
		UploadedBy:  e.UploadedBy,
		CreatedAt:   e.CreatedAt,
	}
}
