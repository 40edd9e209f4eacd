"""The functions of `import tadcli`: keywords make a card, a stage runs, and its rows get gvars."""
