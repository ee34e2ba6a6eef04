"""From one sheet to the rows of one input table. `reading` describes the stages."""
