package views

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// PeopleTable is a partner's PICs, with their roles there and nowhere else.
func PeopleTable(partnerID int64) Table[models.User] {
	return Table[models.User]{
		Title:  "title.people",
		Fields: "name email pic_roles status last_sign_in",
		Row: func(ctx context.Context, person models.User) row {
			return row{
				text(person.Name),
				text(person.Email),
				text(rolesAt(ctx, person, partnerID)),
				term(ctx, person.Status),
				moment(person.LastSignInAt),
			}
		},
	}
}

// The tables of the other lists on a partner's tabs. Its keys have the inventory's.
var (
	DocumentsTable = Table[models.Document]{
		Title:  "title.documents",
		Fields: "item file status reason expires_on uploaded by fingerprint",
		Row: func(ctx context.Context, d models.Document) row {
			return row{
				text(ui.Label(ctx, d.Item)),
				text(d.FileName),
				term(ctx, d.Status),
				text(d.Reason),
				text(d.ExpiresOn),
				moment(d.CreatedAt),
				text(d.UploadedBy),
				text(d.Digest),
			}
		},
	}

	NotesTable = Table[models.Note]{
		Title:  "title.notes",
		Fields: "time_wib by note",
		Row: func(_ context.Context, note models.Note) row {
			return row{moment(note.CreatedAt), text(note.Author), text(note.Text)}
		},
	}

	VersionsTable = Table[models.DossierVersion]{
		Title:  "title.dossier",
		Fields: "version time_wib change_number",
		Row: func(_ context.Context, v models.DossierVersion) row {
			return row{models.CountCell(v.Version), moment(v.CreatedAt), count(v.ChangeID)}
		},
	}
)
