package models

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// PIC is a person in charge at a partner, and the roles that they hold.
type PIC struct {
	Name  string    `json:"name"`
	Email string    `json:"email"`
	Phone string    `json:"phone"`
	Roles []PICRole `json:"roles"`
}

// MaxPICs is two people in each of the eight roles.
const MaxPICs = 16

// PICParts is what is asked of each person.
var PICParts = []string{"name", "email", "phone", "roles"}

// PICInput names the input for one part of one row of people.
func PICInput(row int, part string) string { return "pic_" + strconv.Itoa(row) + "_" + part }

// ParsePICInput takes apart a name that PICInput made.
func ParsePICInput(name string) (row int, part string, ok bool) {
	rest, isPIC := strings.CutPrefix(name, "pic_")
	if !isPIC {
		return 0, "", false
	}
	number, part, _ := strings.Cut(rest, "_")
	row, err := strconv.Atoi(number)
	return row, part, err == nil && part != ""
}

// Holders returns the people who hold role.
func (d Dossier) Holders(role PICRole) []PIC {
	return slices.DeleteFunc(slices.Clone(d.PICs), func(pic PIC) bool {
		return !slices.Contains(pic.Roles, role)
	})
}

func picsForm(d Dossier) Form {
	form := Form{}
	for row, pic := range d.PICs {
		form[PICInput(row, "name")] = pic.Name
		form[PICInput(row, "email")] = pic.Email
		form[PICInput(row, "phone")] = pic.Phone
		form[PICInput(row, "roles")] = Join(pic.Roles)
	}
	return form
}

// picsFacts goes by role, so that a comparison shows who gains and loses each
// right.
func picsFacts(d Dossier) Facts {
	facts := Facts{}
	for _, role := range PICRoles {
		var lines []string
		for _, pic := range d.Holders(role) {
			lines = append(lines, pic.Name+" · "+pic.Email+" · "+pic.Phone)
		}
		slices.Sort(lines)
		facts[string(role)] = strings.Join(lines, "\n")
	}
	return facts
}

func readPICs(d *Dossier, form Form, _ time.Time) error {
	var problems Problems
	d.PICs = nil
	for row := range MaxPICs {
		name := PICInput(row, "name")
		email := PICInput(row, "email")
		phone := PICInput(row, "phone")
		roles := PICInput(row, "roles")
		if strings.TrimSpace(form[name]+form[email]+form[phone]+form[roles]) == "" {
			continue
		}
		pic := PIC{
			Name:  Read(&problems, name, form[name], ParseName),
			Email: Read(&problems, email, form[email], ParseEmail),
			Phone: Read(&problems, phone, form[phone], parsePhone),
			Roles: Read(&problems, roles, form[roles], SomeOf(PICRoles)),
		}
		sameEmail := func(other PIC) bool { return other.Email == pic.Email }
		if pic.Email != "" && slices.ContainsFunc(d.PICs, sameEmail) {
			problems.Add(email, Refuse(Invalid, "error.pic_twice"))
		}
		d.PICs = append(d.PICs, pic)
	}

	var vacant, crowded []PICRole
	for _, role := range PICRoles {
		if holders := len(d.Holders(role)); holders == 0 {
			vacant = append(vacant, role)
		} else if holders > 2 {
			crowded = append(crowded, role)
		}
	}
	if len(vacant) > 0 {
		problems.Add("pics", Refuse(Invalid, "error.pic_vacant").With("Terms", Join(vacant)))
	}
	if len(crowded) > 0 {
		problems.Add("pics", Refuse(Invalid, "error.pic_crowded").With("Terms", Join(crowded)))
	}
	return problems.Err()
}

// PICRowsInUse counts the rows of people in a form, up to the last that has
// anything in it.
func PICRowsInUse(form Form) int {
	var rows int
	for name, value := range form {
		if row, _, isPIC := ParsePICInput(name); isPIC && value != "" && row < MaxPICs {
			rows = max(rows, row+1)
		}
	}
	return rows
}
