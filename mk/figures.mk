.PHONY: figures

figures: build ## Draw the plots in docs/figures
	bin/earshot-lab figures docs/figures
