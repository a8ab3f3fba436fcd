package directory

func (d *Directory) answerPlacement() {}
